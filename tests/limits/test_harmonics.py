"""Combs whose clock moves by more than their spacing, with every level known in closed form."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from tailwave.campaign.limits.line import Line
from tailwave.core.response import Response
from tailwave.measurement.assessment import Assessment, JudgedSweep
from tailwave.measurement.traces import training_traces
from tailwave.methods.distributions.marginals import Continuous
from tailwave.methods.distributions.space import Space
from tailwave.methods.goal import Quantiles
from tailwave.methods.pool import sobol_normals
from tailwave.methods.rounds import Problem, Round, Solved
from tailwave.methods.sweeps.envelope import from_surrogate
from tailwave.methods.sweeps.fundamental import fundamentals, is_listed
from tailwave.methods.sweeps.harmonics import ruling
from tailwave.methods.sweeps.surrogate import fit_sweeps
from tailwave.methods.sweeps.trouble import trouble

PROBLEM = Problem(Space(tuple("abc"), (Continuous(norm()),) * 3), 100, goal=Quantiles((0.99,)))
GRID = np.arange(150e3, 3e6, 3e3)
LINES = tuple(
    Line(np.array(span), np.array([level, level]), "dB")
    for span, level in (((530e3, 1.1e6), 2.0), ((2.1e6, 2.2e6), -14.0))
)
"""The fifth harmonic rules, in the one unit of seven that has it in the narrow band."""


def points(size, seed=0):
    return sobol_normals(size, 3, np.random.default_rng(seed))


def clock(x):
    return 400e3 * (1 + 0.05 * x[0])


def heights(x, k):
    return -20 * np.log10(k) + x[1] + 0.1 * k * x[2]


def read(x, f):
    """By a filter of 9 kHz."""
    k = np.maximum((f / clock(x)).round(), 1)
    return np.maximum(heights(x, k) - 6 * ((f - k * clock(x)) / 4.5e3) ** 2, -150)


def listed(x):
    return (k := np.arange(1, 8)) * clock(x), heights(x, k)


def binned(x):
    return GRID, read(x, GRID)


def scanned(x):
    tops = listed(x)[0]
    f = np.union1d(GRID, [*tops[tops < GRID[-1]], 530e3, 1.1e6, 2.1e6, 2.2e6])
    return f, read(x, f)


def solved(model, x):
    spectra = {row: Response.sweep(*model(point)) for row, point in enumerate(x)}
    judged = JudgedSweep("y", "dB", True, spectra, LINES)
    y = np.array([np.nanmax(each) for each in judged.excess().values()])
    traces = training_traces(Assessment(y, (judged,), explain=True), [0, 16, len(x)])
    return Solved(Round("hypercube", "", x), y, traces=tuple(traces))


def lines(f, centres, levels, width=4.5e3):
    each = levels[:, None] - 6 * ((f - centres[:, None]) / width) ** 2
    return f, np.maximum(each.max(axis=0), -150)


K = np.arange(1.0, 60)
SIDES = np.arange(-4, 5)
SPECTRA = {
    "plain": lambda f0: lines(GRID, K * f0, -40 * np.log10(K)),
    "no even harmonics": lambda f0: lines(GRID, (2 * K - 1) * f0, -20 * np.log10(K)),
    "far over the fundamental": lambda f0: lines(GRID + 8e6, K * f0, -20 * np.log10(K)),
    "a resonance": lambda f0: lines(GRID, K * f0, -10 * np.log10(0.01 + (K * f0 / 1e6 - 1) ** 2)),
    "side bands": lambda f0: lines(
        GRID, np.add.outer(K * f0, 17e3 * SIDES).ravel(), np.add.outer(-K, -(SIDES**2)).ravel()
    ),
    "humps": lambda f0: lines(
        GRID, np.outer(K * f0, 1 + 0.008 * SIDES).ravel(), np.repeat(-K, len(SIDES)), 20e3
    ),
}


@pytest.mark.parametrize("name", SPECTRA)
def test_the_clock_is_found(name):
    clocks = np.linspace(270e3, 330e3, 7)
    found = fundamentals([SPECTRA[name](f0) for f0 in clocks], 5, listed=False)
    assert found == pytest.approx(clocks, rel=3e-3)


@pytest.mark.parametrize("numbers", [K, 2 * K - 1, K + 6, 2 * K + 5])
def test_a_list_tells_its_clock(numbers):
    spectra = [(numbers * f0, -numbers) for f0 in (1e5, 1.1e5, 0.9e5)]
    assert is_listed(spectra)
    assert fundamentals(spectra, 3, listed=True) == pytest.approx([1e5, 1.1e5, 0.9e5])


def test_a_cable_with_its_resonances_is_no_comb():
    def cable(x):
        return GRID, -20 * np.log10(np.abs(np.sinh(0.15 + 1j * np.pi * GRID / clock(x))))

    assert solved(cable, points(16)).traces[0].comb is None


@pytest.mark.parametrize("model", [listed, binned, scanned])
def test_a_harmonic_that_enters_a_band_is_foreseen_and_a_resume_agrees(model):
    rounds, fresh = [solved(model, points(32))], solved(model, points(256, 1))
    first = fit_sweeps(PROBLEM, rounds, {}, "wide")
    errors = np.abs(first.output(first.mean(fresh.round.x)) - fresh.y)
    assert np.quantile(errors[fresh.y > np.median(fresh.y)], 0.9) < 0.3
    again = fit_sweeps(PROBLEM, rounds, first.state(), "none")
    assert again.mean(fresh.round.x) == pytest.approx(first.mean(fresh.round.x))


def test_later_solves_do_not_move_the_comb_of_earlier_ones():
    few, more = (solved(scanned, points(32)[:size]).traces[0].comb for size in (20, 32))
    np.testing.assert_array_equal(few.heights, more.heights[:20])
    np.testing.assert_array_equal(few.shape.drop, more.shape.drop)


def test_a_detector_with_a_laxer_line_needs_no_bands():
    (strict,) = solved(listed, points(16)).traces
    lax = replace(strict, name="lax", comb=replace(strict.comb, excess=strict.comb.excess - 10))
    assert [each.name for each in ruling([lax, strict, strict], 16)] == ["y", "y"]


def test_a_band_in_trouble_is_the_range_of_one_harmonic():
    x, pool = points(32), points(4096, 1)
    (bands,) = trouble(PROBLEM.space, x, solved(scanned, x).traces, [(pool, np.ones(len(pool)))])
    assert bands[0].band == pytest.approx((2.1e6, 2.2e6), abs=10e3)


def test_the_envelope_follows_the_harmonics_and_keeps_what_is_not_one():
    def with_another_clock(x):
        return GRID, np.maximum(read(x, GRID), x[1] - 30 - 6 * ((GRID - 591e3) / 4.5e3) ** 2)

    x, pool = points(32), points(4096, 1)
    found = from_surrogate(solved(with_another_clock, x).traces[0], x, pool, 0.99)
    true = np.quantile([with_another_clock(point)[1] for point in pool], 0.99, axis=0)
    assert np.median(np.abs(found.estimate - true)[true > -25]) < 0.5
    assert found.estimate[GRID == 591e3] == pytest.approx(true[GRID == 591e3], abs=1)


def test_a_weak_line_in_a_few_solves_does_not_take_the_level_of_the_harmonic_beside_it():
    def with_a_ringing(x):
        ringing = -50 - 6 * ((GRID - 300e3 - 4e3 * x[2]) / 4.5e3) ** 2 - 200 * (x[1] < 0.8)
        return GRID, np.maximum(read(x, GRID), ringing)

    x = points(32)
    found = from_surrogate(solved(with_a_ringing, x).traces[0], x, points(4096, 1), 0.99)
    assert found.estimate[GRID < 320e3].max() == pytest.approx(-50, abs=12)


def test_the_skirt_of_a_harmonic_just_beyond_the_scan_is_not_its_height():
    x = points(16)
    x[3, 0] = ((GRID[-1] + 1.2e3) / 7 / 400e3 - 1) / 0.05
    comb = solved(scanned, x).traces[0].comb
    assert np.isnan(comb.heights[3, comb.numbers == 7]).all()
