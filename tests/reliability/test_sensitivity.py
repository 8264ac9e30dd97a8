import numpy as np
import pytest

from benchmarks.variance_problems import ISHIGAMI_INDICES
from tailwave.core.interval import Interval, Precision
from tailwave.methods.rounds import IMPORTED, Round, Solved, spent
from tests.intervals import agrees

BOTH = pytest.mark.parametrize("method", ["chaos", "monte-carlo"])
# Of a + 2b + a·c in standard normals, with d unused.
PRODUCT = np.array([[1, 4, 0, 0], [2, 4, 1, 0]]) / 6


def product(u):
    return u[:, 0] + 2 * u[:, 1] + u[:, 0] * u[:, 2]


def table(sections, key="estimate"):
    found = sections["sensitivity"]
    return np.array([[i[key] for i in found[order].values()] for order in ("first", "total")])


def covered(sections, truth):
    return (table(sections, "low") <= truth) & (truth <= table(sections, "high"))


def near(sections, truth):
    found = map(Interval, *(table(sections, key).flat for key in ("estimate", "low", "high")))
    return all(map(agrees, found, np.ravel(truth)))


@pytest.mark.parametrize(
    ("method", "budget", "tolerance"), [("chaos", 150, 1e-4), ("monte-carlo", 20_000, 0.06)]
)
def test_ishigami(estimate, method, budget, tolerance):
    angle = {"distribution": "uniform", "low": -np.pi, "high": np.pi}
    result = estimate(
        dict.fromkeys("abc", angle),
        lambda a, b, c: np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2,
        kind="sensitivity",
        method=method,
        budget=budget,
    )
    published = np.array([[0.3139, 0.4424, 0], [0.5576, 0.4424, 0.2437]])
    assert table(result) == pytest.approx(published, abs=tolerance)
    assert near(result, ISHIGAMI_INDICES)
    assert not result["warnings"]


def test_what_the_surrogate_misses_is_counted(run):
    # No polynomial follows the second term, which has half of the variance.
    def output(u):
        return u[:, 0] + np.sqrt(2) * np.sin(200 * u[:, 1])

    answer, _ = run("chaos", output, 500, kind="sensitivity")
    assert near(answer.sections, np.full((2, 2), 0.5))
    assert answer.sections["sensitivity"]["unexplained"] == pytest.approx(0.5, abs=0.08)
    assert "misses" in answer.warnings[0]


def test_pick_freeze_intervals_cover(run):
    answers = [
        run("monte-carlo", product, 1200, 4, "sensitivity", seed=seed)[0] for seed in range(30)
    ]
    assert np.mean([covered(a.sections, PRODUCT) for a in answers], axis=0).min() >= 0.72
    assert (table(answers[0].sections, "high") - table(answers[0].sections, "low")).max() < 0.5


@BOTH
def test_discrete_inputs(estimate, method):
    inputs = {
        "k": {"distribution": "discrete", "values": [-1, 1]},
        "x": {"distribution": "uniform", "low": 0, "high": 1},
    }
    budget = 60 if method == "chaos" else 12_000
    result = estimate(inputs, lambda k, x: k * x, kind="sensitivity", method=method, budget=budget)
    assert table(result) == pytest.approx(np.array([[0.75, 0], [1, 0.25]]), abs=0.06)


@BOTH
def test_precision_is_a_share_of_the_variance(run, method):
    precision = Precision(0.05, True)
    answer, rounds = run(method, product, 100_000, 4, "sensitivity", precision=precision)
    assert answer.complete
    assert spent(rounds) < 40_000
    assert (table(answer.sections, "high") - table(answer.sections, "low")).max() <= 0.1
    short, _ = run(method, product, 100, 4, "sensitivity", precision=Precision(1e-9, False))
    assert not short.complete


@BOTH
def test_failed_solves_and_a_raised_budget(run, method):
    rng = np.random.default_rng(0)

    def output(u):
        return np.where(rng.uniform(size=len(u)) < 0.03, np.nan, 1e9 + product(u))

    _, rounds = run(method, output, 300, 4, "sensitivity")
    answer, after = run(method, output, 1500, 4, "sensitivity", rounds)
    assert (len(after), spent(after)) == (2, 1500)
    assert table(answer.sections) == pytest.approx(PRODUCT, abs=1e-4 if method == "chaos" else 0.2)
    assert "gave no output" in answer.warnings[-1]


@BOTH
@pytest.mark.parametrize(("value", "words"), [(3.0, "no variance"), (np.nan, "Too few")])
def test_no_variance(run, method, value, words):
    answer, _ = run(method, lambda u: np.full(len(u), value), 100, kind="sensitivity")
    assert np.isnan(table(answer.sections)).all()
    assert words in answer.warnings[0]


def test_imported_solves_train_the_surrogate(run):
    def output(u):
        return u @ np.arange(8) + u[:, :4] ** 2 @ np.arange(4) + u[:, 0] * u[:, 7]

    x = np.random.default_rng(0).standard_normal((200, 8))
    imported = [Solved(Round(IMPORTED, "", x), output(x))]
    missed = [
        run("chaos", output, 20, 8, "sensitivity", rounds)[0].sections["sensitivity"]["unexplained"]
        for rounds in ([], imported)
    ]
    assert missed[1] < 1e-9 < 0.01 < missed[0]


def test_the_intervals_of_a_skewed_output_allow_for_the_variance_that_no_solve_saw(run):
    w = np.array([1.1, 0.5])
    first = np.expm1(w**2) / np.expm1(w @ w)
    covered = []
    for seed in range(12):
        answer, _ = run("chaos", lambda u: np.exp(u @ w), 160, kind="sensitivity", seed=seed)
        found = answer.sections["sensitivity"]["first"].values()
        covered += [i["low"] <= true <= i["high"] for i, true in zip(found, first, strict=True)]
    assert np.mean(covered) >= 0.7


def test_the_one_pair_of_ishigami(estimate):
    angles = {name: {"distribution": "uniform", "low": -np.pi, "high": np.pi} for name in "abc"}

    def function(a, b, c):
        return np.sin(a) * (1 + 0.1 * c**4) + 7 * np.sin(b) ** 2

    for keys, widest in (
        ({"budget": 150}, 0.01),
        ({"budget": 16_000, "method": "monte-carlo", "pairs": True}, 0.15),
    ):
        first, *others = estimate(angles, function, kind="sensitivity", **keys)["sensitivity"][
            "pairs"
        ]
        assert first["inputs"] == ["a", "c"]
        assert agrees(first, 0.243684)
        assert first["high"] < first["low"] + widest
        assert [agrees(pair, 0) for pair in others] == [True, True]


def test_pairs_can_be_asked_of_a_campaign_that_began_without(run):
    def function(u):
        return u[:, 0] + u[:, 0] * u[:, 1]

    keys = {"kind": "sensitivity", "inputs": 3}
    answer, rounds = run("monte-carlo", function, 500, **keys)
    assert "pairs" not in answer.sections["sensitivity"]
    answer, _ = run("monte-carlo", function, 8500, rounds=rounds, options={"pairs": True}, **keys)
    pair = answer.sections["sensitivity"]["pairs"][0]
    assert agrees(pair, 0.5)
    assert pair.low > 0.2
