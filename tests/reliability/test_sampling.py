from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm, sem

from tailwave.core.arrays import plain
from tailwave.core.interval import Precision
from tailwave.methods.mixture import Mixture
from tailwave.methods.rounds import IMPORTED, Round, Solved, spent
from tests.intervals import agrees

SAMPLING = pytest.mark.parametrize("method", ["importance", "subset", "nais"])
EVERY = pytest.mark.parametrize("method", ["form", "sorm", "importance", "subset", "nais"])


def plane(u):
    return 0.8 * u[:, 0] + 0.6 * u[:, 1]


def near(answer, truth):
    return agrees(answer.sections["failure"], truth)


def test_a_mixture_draws_from_its_density():
    density = Mixture(
        np.array([[2.0, 0], [-1, 1]]), np.array([[1, 1.5], [2, 0.9]]), np.r_[0.3, 0.7]
    )
    u = density.draw(20_000, np.random.default_rng(0))
    assert np.mean(density.ratio(u) * (plane(u) > 2)) == pytest.approx(norm.sf(2), rel=0.02)


@SAMPLING
def test_intervals_cover_two_opposite_regions(run, method):
    truth = 2 * norm.sf(3.3)
    answers = [
        run(method, lambda u: np.abs(plane(u)), 800, 3, threshold=3.3, seed=seed)[0]
        for seed in range(20)
    ]
    failures = [answer.sections["failure"] for answer in answers]
    # 95% intervals miss seven times in 20 once in 30,000.
    assert sum(f["low"] <= truth <= f["high"] for f in failures) >= 14
    estimates = [f["estimate"] for f in failures]
    assert abs(np.mean(estimates) - truth) < 5.5 * sem(estimates)
    assert np.median([f["high"] / f["low"] for f in failures]) < (15 if method == "subset" else 2.5)
    assert all(answer.complete for answer in answers)


@SAMPLING
def test_one_in_a_million_below_a_threshold_with_its_driver(run, method):
    answer, _ = run(method, lambda u: u[:, 1], 3000, 3, threshold=-4.75, above=False)
    assert near(answer, norm.sf(4.75))
    assert answer.sections["failure"]["high"] < 1e-5
    assert answer.sections["drivers"][0]["input"] == "b"


@SAMPLING
@pytest.mark.parametrize("threshold", [-9, -1, 0.5])
def test_common_failures(run, method, threshold):
    answer, _ = run(method, plane, 600, threshold=threshold)
    assert answer.sections["failure"]["estimate"] == pytest.approx(norm.sf(threshold), abs=0.1)
    assert answer.sections["failure"]["high"] <= 1


@SAMPLING
@pytest.mark.parametrize("output", [lambda u: np.tanh(u[:, 0]), lambda u: 0 * u[:, 0]])
def test_no_failure_gives_an_upper_bound(run, method, output):
    answer, _ = run(method, output, 600, threshold=2)
    failure = answer.sections["failure"]
    assert failure["low"] == failure["estimate"] == 0 < failure["high"] < 0.2
    assert any("claim only" in warning for warning in answer.warnings)


@pytest.mark.parametrize("method", ["subset", "nais"])
def test_a_budget_that_ends_on_the_way(run, method):
    short, rounds = run(method, plane, 100, 8, threshold=6.5)
    assert not short.complete
    assert near(short, norm.sf(6.5))
    raised, _ = run(method, plane, 4000, 8, threshold=6.5, rounds=rounds)
    assert raised.complete
    assert near(raised, norm.sf(6.5))
    assert raised.sections["failure"]["low"] > 0


@SAMPLING
def test_precision_stops_early_or_says_what_it_needs(run, method):
    met, rounds = run(method, plane, 50_000, threshold=3, precision=Precision(0.3, True))
    failure = met.sections["failure"]
    assert met.complete
    assert spent(rounds) < 15_000
    assert failure["high"] - failure["low"] <= 0.6 * failure["estimate"]
    missed, _ = run(method, plane, 500, threshold=3, precision=Precision(0.01, True))
    assert not missed.complete
    assert missed.sections["solves_needed"] > 500


@SAMPLING
def test_solves_that_crash_among_the_failures_count_in_the_upper_bound(run, method):
    def output(u):
        return np.where((plane(u) > 2.8) & (u[:, 2] > -0.7), np.nan, plane(u))

    answer, _ = run(method, output, 2000, 3, threshold=3)
    assert near(answer, norm.sf(3))
    assert any("gave no output" in warning for warning in answer.warnings)


@SAMPLING
def test_a_nearby_threshold_needs_no_new_solve(run, method):
    _, rounds = run(method, plane, 1500, threshold=3.3)
    for threshold in (3.2, 3.4):
        answer, after = run(method, plane, spent(rounds), threshold=threshold, rounds=rounds)
        assert len(after) == len(rounds)
        assert answer.complete
        assert near(answer, norm.sf(threshold))
        assert answer.sections["failure"]["low"] > norm.sf(threshold) / 5


@EVERY
@pytest.mark.parametrize("change", ["lower", "higher", "side", "output"])
def test_a_changed_setup_on_stored_rounds(run, method, change):
    _, rounds = run(method, plane, 700, threshold=3.3)
    threshold = {"lower": 1.5, "higher": 4.6, "side": -3.3, "output": 3.3}[change]
    output = (lambda u: -u[:, 1]) if change == "output" else plane
    rounds = [replace(solved, y=output(solved.round.x)) for solved in rounds]
    asked = {"threshold": threshold, "above": change != "side", "rounds": rounds}
    truth = norm.sf(abs(threshold))
    stored, _ = run(method, output, spent(rounds), **asked)
    raised, _ = run(method, output, 2500, **asked)
    assert raised.complete
    if method in ("form", "sorm"):
        assert not stored.complete
        assert raised.sections["failure"]["estimate"] == pytest.approx(truth, rel=1e-3)
    else:
        assert near(stored, truth)
        assert near(raised, truth)
        assert raised.sections["failure"]["low"] > truth / 10


@EVERY
def test_resuming_changes_nothing_and_imported_solves_are_left_out(run, method):
    whole, rounds = run(method, plane, 400, threshold=3)
    resumed, _ = run(method, plane, 400, threshold=3, rounds=rounds[: len(rounds) // 2])
    assert plain(resumed.sections) == plain(whole.sections)
    imported = Solved(Round(IMPORTED, "", np.ones((50, 2))), np.full(50, 9.0))
    mixed, _ = run(method, plane, 400, threshold=3, rounds=[rounds[0], imported, *rounds[1:]])
    assert mixed.sections["failure"] == whole.sections["failure"]


@SAMPLING
def test_repairing_a_failed_solve_keeps_the_later_rounds(run, method):
    _, rounds = run(
        method, lambda u: np.where(u[:, 2] > 1.3, np.nan, plane(u)), 900, 3, threshold=3
    )
    repaired = [replace(solved, y=plane(solved.round.x)) for solved in rounds]
    answer, _ = run(method, plane, spent(rounds), 3, threshold=3, rounds=repaired)
    assert answer.complete
    assert near(answer, norm.sf(3))
    assert answer.sections["failure"]["high"] < 0.01


@SAMPLING
def test_reweighting_to_a_shifted_distribution(run, method):
    stress = run(method, plane, 3000, threshold=3)[0].stress
    shifted = stress.reweighted(lambda x: np.exp(0.3 * x[:, 0] - 0.045)).exceedance(3)
    assert agrees(shifted, norm.sf(3 - 0.24))
    assert shifted.high < 4 * shifted.low
    sample = stress.weighted_sample()
    assert sample.weight.sum() == pytest.approx(1)
    assert sample.weight[sample.y >= 3].sum() == pytest.approx(
        stress.exceedance(3).estimate, rel=1e-6
    )


@pytest.mark.parametrize("method", ["subset", "nais"])
def test_discrete_inputs(estimate, method):
    inputs = {
        "a": {"distribution": "normal", "mean": 0, "std": 1},
        "k": {"distribution": "discrete", "values": [0, 1, 2]},
    }
    analysis = {"kind": "failure", "method": method, "threshold": 4.5, "budget": 1500}
    failure = estimate(inputs, lambda a, k: a + k, **analysis)["failure"]
    truth = norm.sf([4.5, 3.5, 2.5]).mean()
    assert agrees(failure, truth)
    assert failure["high"] < 12 * failure["low"]


@EVERY
def test_any_budget_and_output_gives_an_ordered_answer(run, method):
    rng = np.random.default_rng(1)
    outputs = [
        lambda u: np.floor(u[:, 0]),
        lambda u: np.maximum(u[:, 0], 1.5),
        lambda u: np.minimum(u[:, 0], 0.5),
        lambda u: (u[:, 0] > 2) * 5.0,
        lambda u: np.exp(3 * u.sum(axis=1)),
        lambda u: np.where(rng.uniform(size=len(u)) < 0.6, np.nan, u[:, 0]),
        lambda u: np.full(len(u), np.nan),
    ]
    for seed in range(21):
        budget, inputs = int(20 * 12 ** rng.uniform()), int(rng.integers(1, 5))
        threshold = rng.choice([0, 0.5, 1.5, 3])
        answer, _ = run(method, outputs[seed % 7], budget, inputs, threshold=threshold, seed=seed)
        failure = plain(answer.sections["failure"])
        known = [failure[key] for key in ("low", "estimate", "high") if failure[key] is not None]
        assert [0, *known, 1] == sorted([0, *known, 1])
        assert failure["estimate"] or failure["high"] or answer.warnings


@pytest.mark.parametrize("budget", [300, 1500])
def test_subset_warns_of_few_chains(run, budget):
    answer, _ = run("subset", plane, budget, threshold=3.5)
    assert any("chains" in warning for warning in answer.warnings) == (budget == 300)
