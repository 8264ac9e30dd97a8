import numpy as np
import pytest
from scipy import optimize, stats

from tailwave.methods.surrogates.kriging.classifier import find_classifier
from tailwave.methods.surrogates.kriging.kernels import MATERN
from tailwave.methods.surrogates.kriging.process import Process
from tests.intervals import agrees


def stepped(x):
    return x[:, 0] + 1.5 * (x[:, 1] - x[:, 2] > 1)


def beyond(level):
    """P(stepped > level): the step is independent of the slope."""
    chance = stats.norm.sf(1 / 2**0.5)
    return chance * stats.norm.sf(level - 1.5) + (1 - chance) * stats.norm.sf(level)


def test_the_quantile_of_an_output_that_jumps(solve, whole_pool):
    answer, rounds = solve("adaptive", stepped, 160, 0.99, inputs=3)
    found, truth = answer.sections["quantile"], optimize.brentq(lambda t: beyond(t) - 0.01, 0, 9)
    assert agrees(found, truth)
    assert found["estimate"] == pytest.approx(truth, rel=0.02)
    x = np.concatenate([solved.round.x for solved in rounds[:-1]])
    agreement = np.mean((rounds[-1].round.state["side"] > 0) == (x[:, 1] - x[:, 2] > 1))
    assert max(agreement, 1 - agreement) > 0.95


def test_the_failure_probability_of_an_output_that_jumps(solve):
    found = solve("adaptive", stepped, 160, inputs=3, threshold=4.5)[0].sections["failure"]
    assert agrees(found, beyond(4.5))
    assert found["estimate"] == pytest.approx(beyond(4.5), rel=0.25)


def test_a_smooth_output_is_given_no_sides(solve):
    _, rounds = solve("adaptive", lambda x: np.sin(2 * x[:, 0]) + x[:, 1], 80, 0.99)
    assert "side" not in rounds[-1].round.state


@pytest.mark.parametrize(
    "inside",
    [
        lambda x: x[:, 0] + 2 * x[:, 3] > 1,
        lambda x: x[:, 1] ** 2 + x[:, 2] ** 2 < 1,
        lambda x: (x[:, 0] > 0.2) & (x[:, 2] > 0),
    ],
    ids=["plane", "disc", "corner"],
)
def test_a_border_places_fresh_points_and_knows_how_often_it_errs(inside):
    x, fresh = np.split(np.random.default_rng(1).standard_normal((4200, 4)), [200])
    chance = find_classifier(x, np.where(inside(x), 1.0, -1.0)).chance(fresh)
    wrong = np.mean((chance > 0.5) != inside(fresh))
    assert wrong < 0.05
    assert 0.4 < np.minimum(chance, 1 - chance).mean() / wrong < 2.5


def test_a_prediction_without_a_solve_equals_a_fit_without_it():
    z, elsewhere = np.random.default_rng(0).standard_normal((2, 12, 2))
    y = np.sin(z[:, 0]) + z[:, 1]
    whole = Process(MATERN, z, y, 1e-6)
    mean, variance = whole.without_each(elsewhere)
    for i in range(len(z)):
        others = np.delete(z, i, axis=0)
        r = np.linalg.norm(others[:, None] - np.vstack([others, elsewhere[i]]), axis=2)
        kernel = (1 + r + r * r / 3) * np.exp(-r)
        weights = np.linalg.solve(kernel[:, :-1] + 1e-6 * np.eye(11), kernel[:, -1])
        assert mean[i] == pytest.approx(whole.trend + weights @ (np.delete(y, i) - whole.trend))
        assert variance[i] == pytest.approx(whole.variance * (1 - weights @ kernel[:, -1]))
