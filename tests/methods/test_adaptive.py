import numpy as np
import pytest
from scipy import integrate, optimize, stats

from benchmarks.failure_problems import TWO_INPUTS
from benchmarks.quantile_problems import MICROSTRIP
from tailwave.core.interval import Interval, Precision
from tailwave.methods.adaptive.density import around, draw_blocks
from tailwave.methods.rounds import IMPORTED, Round, Solved, spent
from tailwave.methods.surrogates.kriging.hyperparameters import Hyperparameters
from tailwave.methods.surrogates.kriging.scale import Base, Warp
from tests.intervals import agrees


def lognormal(x):
    return np.exp(0.3 * x[:, 0] + 0.4 * x[:, 1])


def rough(x):
    """A standard normal, a third of whose variance no surrogate can learn."""
    hidden = stats.norm.ppf((1e7 * x[:, 1] % 1).clip(1e-9, 1 - 1e-9))
    return (2 / 3) ** 0.5 * x[:, 0] + (1 / 3) ** 0.5 * hidden


TRUE = stats.lognorm(0.5)


def test_the_microstrip_quantile_in_at_most_eight_rounds(solve, whole_pool):
    answer, rounds = solve("adaptive", MICROSTRIP.function, 200, 0.99, space=MICROSTRIP.space)
    found = answer.sections["quantile"]
    assert (len(rounds) <= 8, spent(rounds), answer.warnings) == (True, 200, ())
    assert agrees(found, 3.9648e-3)
    assert found["estimate"] == pytest.approx(3.9648e-3, rel=5e-3)
    # It is 1 to 4% as a rule, where as many plain draws leave a bound open.
    assert found["high"] - found["low"] < 0.1 * 3.9648e-3
    assert [solved.round.weight is not None for solved in rounds].index(True) == len(rounds) - 1


def test_several_probabilities_and_the_curve_come_from_one_campaign(solve, whole_pool):
    asked = (0.99, 0.02, 1 - 1e-6)
    answer, _ = solve("adaptive", lognormal, 100, asked)
    for p, found in zip(asked, answer.sections["quantiles"], strict=True):
        assert agrees(found, TRUE.ppf(p))
        assert found["estimate"] == pytest.approx(TRUE.ppf(p), rel=0.02)
    curve = answer.sections["exceedance"]
    points = map(Interval, curve["probability"], curve["low"], curve["high"])
    assert np.mean(list(map(agrees, points, TRUE.sf(curve["level"])))) > 0.9
    assert answer.sections["drivers"][0]["input"] == "x1"


def test_four_separate_regions_at_one_in_a_million(solve, whole_pool):
    """Heavy points of the pool's bulk may get standard errors that reach the level."""
    case = TWO_INPUTS[-1]
    found = solve("adaptive", case.function, 200, threshold=case.threshold)[0].sections["failure"]
    assert agrees(found, case.truth)
    assert found["estimate"] == pytest.approx(case.truth, rel=0.12)


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
def test_precision_stops_early(solve, method):
    answer, rounds = solve(method, lognormal, 2000, 0.95, precision=Precision(0.03, True))
    found = answer.sections["quantile"]
    assert answer.complete
    assert spent(rounds) < 500
    assert (found["high"] - found["low"]) / 2 <= 0.03 * found["estimate"]
    assert agrees(found, TRUE.ppf(0.95))


@pytest.mark.parametrize(("method", "budget"), [("adaptive", 160), ("kcs", 400)])
def test_a_precision_out_of_reach_spends_the_budget_and_says_what_is_needed(solve, method, budget):
    answer, rounds = solve(method, rough, budget, 0.9, precision=Precision(0.01, False))
    assert (answer.complete, spent(rounds)) == (False, budget)
    assert answer.sections["solves_needed"] > 1000
    assert agrees(answer.sections["quantile"], stats.norm.ppf(0.9))


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
def test_a_raised_budget_keeps_every_solve_and_narrows_the_interval(solve, stubborn, method):
    """What is tested is how rounds are planned, and a kriging of noise takes long."""
    stubborn(0, 3**-0.5)
    first, rounds = solve(method, rough, 100, 0.9)
    _, rounds = solve(method, rough, 101, 0.9, rounds=rounds)
    second, more = solve(method, rough, 600, 0.9, rounds=rounds)
    before, after = first.sections["quantile"], second.sections["quantile"]
    assert all(a is b for a, b in zip(rounds, more, strict=False))
    assert spent(more) == 600
    assert after["high"] - after["low"] < before["high"] - before["low"]
    assert agrees(after, stats.norm.ppf(0.9))


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
@pytest.mark.parametrize("budget", [100, 200])
def test_another_output_reuses_the_solves(solve, method, budget):
    def other(x):
        return x[:, 1] - x[:, 0]

    rounds = [Solved(s.round, other(s.round.x)) for s in solve(method, lognormal, 100, 0.9)[1]]
    found = solve(method, other, budget, 0.2, rounds=rounds)[0].sections["quantile"]
    assert agrees(found, 2**0.5 * stats.norm.ppf(0.2))


@pytest.mark.parametrize("method", ["adaptive", "kcs"])
def test_imported_solves_are_not_taken_for_random_ones(solve, method):
    x = np.random.default_rng(0).normal(2, 0.5, (40, 2))
    imported = [Solved(Round(IMPORTED, "", x), lognormal(x))]
    answer, rounds = solve(method, lognormal, 60, 0.9, rounds=imported)
    assert spent(rounds) == 60
    assert agrees(answer.sections["quantile"], TRUE.ppf(0.9))


def test_the_mean_of_a_curve_and_another_distribution(solve, whole_pool):
    stress = solve("adaptive", lognormal, 80, 0.99)[0].stress
    curve = stats.lognorm(0.3, scale=4).cdf
    truth = integrate.quad(lambda y: curve(y) * TRUE.pdf(y), 0, 50)[0]
    assert stress.mean(lambda y: curve(y)[None]).value[0] == pytest.approx(truth, rel=0.02)
    narrower = stress.reweighted(
        lambda x: stats.norm.pdf(x[:, 0], 0, 0.7) / stats.norm.pdf(x[:, 0])
    )
    found = narrower.quantile(0.99)
    assert agrees(found, stats.lognorm(np.hypot(0.21, 0.4)).ppf(0.99))
    assert found.high < TRUE.ppf(0.99)


@pytest.mark.parametrize("kernel", [0, 1])
def test_the_gradient_of_the_cost_matches_finite_differences(kernel):
    rng = np.random.default_rng(kernel)
    x, v = rng.normal(size=(30, 3)), rng.normal(size=30)
    theta = np.append(0.3 * rng.normal(size=16), -3)

    def cost(theta):
        return Hyperparameters(kernel, Base.LINEAR, theta).cost(x, v)

    numerical = optimize.approx_fprime(theta, lambda theta: cost(theta)[0], 1e-7)
    assert cost(theta)[1] == pytest.approx(numerical, rel=1e-3, abs=1e-3)


@pytest.mark.parametrize("base", Base)
@pytest.mark.parametrize("power", [-0.7, 0, 1.3])
@pytest.mark.parametrize("shift", [-9, 0, 9])
def test_a_scale_is_increasing_and_has_an_inverse(base, power, shift):
    y = np.sort(np.random.default_rng(1).normal(shift, 1, 50))
    scale = Warp.of(y, base)
    t = scale.forward(y, power)
    assert np.all(np.diff(t) > 0)
    assert scale.inverse(t, power) == pytest.approx(y, abs=1e-8)


def test_a_mixture_weighs_its_points_back_to_the_normal_distribution():
    rng = np.random.default_rng(2)
    density = around(rng.normal([4, 0, 0], [0.3, 1, 1], (500, 3)))
    u, weight = map(np.concatenate, zip(*draw_blocks(density, 2**14, rng), strict=True))
    assert weight.sum() == pytest.approx(1, abs=0.01)
    assert weight[u[:, 0] > 4].sum() == pytest.approx(stats.norm.sf(4), rel=0.03)
