"""The surrogate of a whole sweep, on resonances whose every level is known in closed form."""

import numpy as np
import pytest
from scipy.optimize import approx_fprime
from scipy.stats import norm

from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Quantiles
from tailwave.methods.pool import sobol_normals
from tailwave.methods.rounds import Problem, Round, Solved
from tailwave.methods.surrogates.kriging.blend import fit_stress
from tailwave.methods.sweeps.bands import cut
from tailwave.methods.sweeps.envelope import from_sample, from_surrogate
from tailwave.methods.sweeps.shared import SharedKriging, cost, first_guess
from tailwave.methods.sweeps.surrogate import fit_sweeps
from tailwave.methods.sweeps.traces import Trace, keep_peaks

F = np.geomspace(1e6, 1e7, 1200)
PROBLEM = Problem(Space(tuple("abcde"), (Continuous(norm()),) * 5), 100, goal=Quantiles((0.99,)))


def points(size, seed=0):
    return sobol_normals(size, 5, np.random.default_rng(seed))


def peaks(x):
    """Three that move by several of their widths, and take turns as the highest."""
    ratios = [F / (centre * np.exp(0.04 * x[:, [4]])) for centre in (1.5e6, 3e6, 6e6)]
    gains = [10 ** ((x[:, [k]] + 0.1 * x[:, [k]] * x[:, [3]]) / 20) for k in range(3)]
    return sum(g / (1 + 20j * (r - 1 / r)) for g, r in zip(gains, ratios, strict=True))


def ripples(x):
    """Small echoes that add up to nulls and crests anywhere."""
    return x @ np.exp(-2j * np.pi * np.outer(np.arange(1, 6), F / 2e7))


def trace(values, **keys):
    keys = keys or {"upper": np.zeros(len(F))}
    return Trace("y", "dB", True, F, 20 * np.log10(np.abs(values)), np.angle(values), **keys)


def solved(model, x):
    found = trace(model(x))
    return Solved(Round("hypercube", "", x), found.levels.max(axis=1), traces=(found,))


def test_the_gradient_of_the_likelihood_is_its_slope():
    x, theta = points(20), first_guess(5) + np.random.default_rng(1).normal(0, 0.3, 16)
    y = np.column_stack([np.sin(x[:, 0]), x[:, 1] * x[:, 2]])
    slope = approx_fprime(theta, lambda t: cost(t, x, y)[0], 1e-6)
    assert cost(theta, x, y)[1] == pytest.approx(slope, abs=1e-3)


def test_leaving_a_solve_out_is_as_refitting_without_it():
    x, theta = points(20), first_guess(5)
    y = np.sin(x[:, :2])
    means, variances = SharedKriging(theta, x, y).left_out
    without = SharedKriging(theta, x[1:], y[1:])
    assert means[0] == pytest.approx(without.mean(x[:1])[0], abs=0.01)
    assert variances[0] == pytest.approx(without.variance(x[:1])[0])


def test_bands_hold_one_peak_each_and_leave_out_no_frequency():
    found = trace(peaks(points(40)))
    bands = cut(found, 1, found.upper, 40)
    assert [
        F[b.start] < f < F[b.stop - 1] for b, f in zip(bands, (1.5e6, 3e6, 6e6), strict=True)
    ] == [True] * 3
    assert np.any([band.window for band in bands], axis=0).all()


@pytest.mark.parametrize("model", [peaks, ripples])
def test_the_sweep_teaches_more_than_its_worst_value_and_knows_its_errors(model):
    rounds, fresh = [solved(model, points(50))], solved(model, points(1000, 1))
    x, high = fresh.round.x, fresh.y > np.quantile(fresh.y, 0.8)
    whole, alone = (fit(PROBLEM, rounds, {}, "wide") for fit in (fit_sweeps, fit_stress))
    errors = [np.std((s.output(s.mean(x)) - fresh.y)[high]) for s in (whole, alone)]
    assert errors[0] < errors[1] / 2
    mean, std = whole.predict(x)
    assert mean == pytest.approx(whole.mean(x))
    assert np.mean(np.abs(mean - fresh.y)[high] < 3 * std[high]) > 0.85


def test_its_state_gives_it_back_and_later_solves_do_not_predict_themselves():
    rounds, later, x = [solved(peaks, points(40))], solved(peaks, points(1, 2)), points(9, 3)
    first = fit_sweeps(PROBLEM, rounds, {}, "wide")
    again = fit_sweeps(PROBLEM, rounds, first.state(), "none")
    assert np.array(again.predict(x)) == pytest.approx(np.array(first.predict(x)))
    held_out = again.condition(PROBLEM, [*rounds, later]).held_out()[0]
    assert held_out[-1] == pytest.approx(first.mean(later.round.x)[0], abs=0.02)


@pytest.mark.parametrize(("model", "probability"), [(peaks, 0.99), (ripples, 0.99), (peaks, 0.05)])
def test_the_envelope_is_that_of_many_more_solves(model, probability):
    x, pool = points(60), points(8192, 4)
    median, true = np.quantile(trace(model(points(16384, 5))).levels, [0.5, probability], axis=0)
    found = from_surrogate(trace(model(x)), x, pool, probability)
    assert np.sqrt(np.mean((found.estimate - true) ** 2)) < 0.5
    assert np.median(np.abs(found.median - median)) < 0.2
    assert np.mean((found.low < true) & (true < found.high)) > 0.9
    assert np.median(found.high - found.low) < 1


def test_the_envelope_of_random_solves_covers_and_allows_for_failed_ones():
    levels = np.random.default_rng(0).standard_normal((200, 2000))
    found = from_sample(levels, 0.9)
    assert 0.94 < np.mean((found.low < norm.ppf(0.9)) & (norm.ppf(0.9) < found.high)) < 0.98
    levels[:30] = np.nan
    assert np.isinf(from_sample(levels, 0.9).high).all()


@pytest.mark.parametrize("sign", [1, -1])
def test_another_grid_keeps_the_largest_excess(sign):
    rng, limit = np.random.default_rng(0), lambda f: np.where(f < 3e6, 0.0, 2.0)
    for _ in range(20):
        own, levels = np.sort(rng.uniform(1e6, 1e7, 500)), rng.standard_normal(500)
        excess, moved = sign * (levels - limit(own)), np.interp(F, own, levels)
        keep_peaks(moved, F, limit(F), sign, own, excess)
        assert (sign * (moved - limit(F))).max() == pytest.approx(excess.max())
