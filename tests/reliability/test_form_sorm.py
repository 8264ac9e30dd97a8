import numpy as np
import pytest
from scipy.stats import norm

from benchmarks.failure_problems import WIRE
from benchmarks.tabulated import tabulated
from tailwave.methods.design_points import sorm
from tailwave.methods.design_points.curvature import from_hessian, stencil
from tailwave.methods.design_points.interactions import sorm_indices
from tailwave.methods.distributions.marginals import STANDARD_NORMAL
from tailwave.methods.distributions.space import Space
from tailwave.methods.rounds import drive

MARGIN = {"kind": "failure", "threshold": 0, "fails": "below", "budget": 300}


def distribution(name, mean, std):
    return {"distribution": name, "mean": mean, "std": std}


def margin(S, C):
    return S - C


def said(answer, words):
    return any(words in warning for warning in answer.warnings)


@pytest.mark.parametrize(
    ("method", "more", "expected", "tolerance"),
    [
        ("form", {}, 3.2509e-3, 1e-4),
        ("sorm", {}, 3.4144e-3, 1e-4),
        ("sorm", {"curvature": "points"}, 3.413135e-3, 1e-2),
    ],
)
def test_normal_against_lognormal(estimate, method, more, expected, tolerance):
    inputs = {"S": distribution("normal", 7, 0.5), "C": distribution("lognormal", 5, 0.5)}
    result = estimate(inputs, margin, method=method, **MARGIN, **more)
    failure, (point,) = result["failure"], result["design_points"]
    assert failure["beta"] == pytest.approx(2.721342, abs=1e-5)
    assert failure["estimate"] == pytest.approx(expected, rel=tolerance)
    assert (failure["low"], failure["high"], result["status"]) == (None, None, "finished")
    assert point["point"]["S"] == pytest.approx(point["point"]["C"], abs=1e-4)
    assert len(result["warnings"]) == 1
    assert "approximation" in result["warnings"][0]


@pytest.mark.parametrize("method", ["form", "sorm"])
@pytest.mark.parametrize("order", ["SC", "CS"])
def test_correlated_lognormals_in_either_order(estimate, method, order):
    distributions = {"S": distribution("lognormal", 7, 0.5), "C": distribution("lognormal", 1, 0.5)}
    dependence = {"correlation": [["S", "C", 0.5]]}
    result = estimate(
        {n: distributions[n] for n in order}, margin, dependence, method=method, **MARGIN
    )
    assert result["failure"]["beta"] == pytest.approx(4.679586, abs=1e-4)
    assert result["failure"]["estimate"] == pytest.approx(1.437277e-6, rel=1e-3)
    # The boundary is ln S = ln C, so each input counts by the variance of its logarithm.
    s, c = np.log1p((0.5 / 7) ** 2), np.log1p(0.25)
    assert result["design_points"][0]["importance"]["S"] == pytest.approx(s / (s + c), abs=1e-3)


@pytest.mark.parametrize(
    ("angle", "bend", "expected"),
    [
        (0, 0.5, (2 / 3, 1 / 3)),
        (0, -0.5, (2 / 3, 1 / 3)),
        (np.pi / 4, 0.5, (5 / 6, 5 / 6)),
        (np.pi / 4, -0.5, (1 / 6, 1 / 6)),
    ],
)
def test_sensitivity_of_a_parabola(run, angle, bend, expected):
    along, across = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])

    def g(u):
        return 1 + bend * (u @ across) ** 2 - u @ along

    shape = from_hessian(g(along + 0.02 * stencil(2)), 0.02, 2, 1)
    indices = sorm_indices(
        Space(("a", "b"), (STANDARD_NORMAL,) * 2), shape.normal, shape.hessian, 1
    )
    assert list(indices["sensitivity"].values()) == pytest.approx(expected)
    assert sum(each.index for each in indices["interactions"]) == pytest.approx(1 - sum(expected))
    answer, _ = run("sorm", g, 400, threshold=0, above=False)
    found = answer.sections["design_points"][0]["sensitivity"]
    # At a bend of −½ the boundary follows the circle, and the nearest point is barely defined.
    assert list(found.values()) == pytest.approx(expected, abs=5e-3 if bend > 0 else 0.1)
    assert said(answer, "SORM is undefined") == (bend < 0)
    assert np.isnan(answer.sections["failure"]["estimate"]) == (bend < 0)


def test_the_wire_has_several_design_points():
    wire = tabulated(WIRE)
    answer, _ = drive(sorm.step, wire.problem(2000), wire.function)
    points = answer.sections["design_points"]
    assert [point["beta"] for point in points[:3]] == pytest.approx([2.729, 3.320, 3.538], abs=1e-3)
    assert points[0]["sorm"] == pytest.approx(1.10e-4, rel=0.01)
    assert said(answer, "several design points")
    assert answer.complete


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("method", ["form", "sorm"])
def test_any_plane_is_exact(run, method, seed):
    rng = np.random.default_rng(seed)
    inputs, beta, side = 1 + seed % 5, rng.uniform(-2, 6), rng.choice([-1, 1])
    alpha = rng.standard_normal(inputs)
    alpha, scale, offset = alpha / np.linalg.norm(alpha), 10 ** rng.uniform(-12, 9), 20 * (seed % 2)
    answer, _ = run(
        method,
        lambda u: side * scale * (offset + u @ alpha),
        300,
        inputs,
        threshold=side * scale * (offset + beta),
        above=side > 0,
    )
    (point,) = answer.sections["design_points"]
    assert answer.sections["failure"]["estimate"] == pytest.approx(norm.sf(beta), rel=1e-3)
    assert list(point["importance"].values()) == pytest.approx(alpha**2, abs=1e-3)
    assert answer.sections["drivers"][0]["input"] == "abcde"[np.argmax(alpha**2)]


@pytest.mark.parametrize("curvature", ["hessian", "points"])
def test_a_failing_median_point_gives_the_complement(run, curvature):
    def output(u):
        return u[:, 0] - 0.1 * u[:, 1] ** 2

    options = {"curvature": curvature}
    answer, _ = run("sorm", output, 300, threshold=2.5, above=False, options=options)
    exact = norm.expect(lambda b: norm.sf(2.5 + 0.1 * b * b))
    assert 1 - answer.sections["failure"]["estimate"] == pytest.approx(exact, rel=0.02)


def noisy(size):
    return lambda u: u[:, 0] - 0.1 * u[:, 1] ** 2 + size * np.sin(1e7 * (u @ [1, 2.3]) ** 2)


def test_a_little_noise_switches_to_point_fitting(run):
    answer, rounds = run("sorm", noisy(1e-3), 400, threshold=3)
    exact = norm.expect(lambda b: norm.sf(3 + 0.1 * b * b))
    assert answer.sections["failure"]["estimate"] == pytest.approx(exact, rel=0.05)
    assert rounds[-1].round.kind == "points"
    assert not said(answer, "noise")


@pytest.mark.parametrize("output", [noisy(0.1), lambda u: np.round(4 * (u[:, 0] + u[:, 1])) / 4])
def test_noise_that_swamps_the_differences_is_reported(run, output):
    assert said(run("form", output, 400, threshold=3)[0], "noise swamps")


def test_a_kink_is_reported_as_not_converged(run):
    answer, _ = run("form", lambda u: u[:, 0] - np.abs(u[:, 1] - 0.3), 600, threshold=3)
    assert answer.sections["failure"]["beta"] == pytest.approx(np.hypot(3, 0.3), abs=0.05)
    assert said(answer, "did not converge")


@pytest.mark.parametrize("output", [lambda u: np.tanh(u[:, 0]), lambda u: 0 * u[:, 0]])
def test_no_boundary_gives_an_upper_bound(run, output):
    answer, _ = run("form", output, 300, threshold=2)
    assert np.isnan(answer.sections["failure"]["estimate"])
    assert 0 < (high := answer.sections["failure"]["high"]) <= 1
    assert said(answer, "claim only") == (high < 1)
    assert said(answer, "no solve reached the limit")


def test_a_short_budget_gives_what_is_known_and_goes_on_when_raised(run):
    def output(u):
        return u[:, 0] + 0.2 * u[:, 1:].sum(axis=1) - 0.2 * (u[:, 1:] ** 2).sum(axis=1)

    short, rounds = run("form", output, 30, 5, threshold=3)
    assert not short.complete
    assert said(short, "budget was spent")
    assert 1 < short.sections["failure"]["beta"] < 5
    raised, _ = run("form", output, 600, 5, threshold=3, rounds=rounds)
    fresh, _ = run("form", output, 600, 5, threshold=3)
    assert raised.complete
    assert raised.sections["failure"]["beta"] == pytest.approx(
        fresh.sections["failure"]["beta"], abs=1e-3
    )


def test_searches_step_round_failed_solves(run):
    rng = np.random.default_rng(0)

    def output(u):
        return np.where(rng.uniform(size=len(u)) < 0.1, np.nan, u @ [0.6, 0.8])

    answer, _ = run("sorm", output, 400, threshold=3)
    assert answer.sections["failure"]["estimate"] == pytest.approx(norm.sf(3), rel=0.02)


def test_sorm_interactions_of_three_inputs(run):
    def output(u):
        along = u.sum(axis=1) / np.sqrt(3)
        return along - 0.1 * ((u**2).sum(axis=1) - along**2)

    point = run("sorm", output, 600, 3, threshold=3)[0].sections["design_points"][0]
    assert list(point["sensitivity"].values()) == pytest.approx([0.636752] * 3, abs=3e-3)
    found = {"".join(each.inputs): each.index for each in point["interactions"]}
    wanted = dict.fromkeys(("ab", "ac", "bc"), -0.329060) | {"abc": 0.076923}
    assert found == pytest.approx(wanted, abs=3e-3)
