"""The reference values were computed apart from this code, from the closed-form modes."""

import numpy as np
import pytest

from tailwave.campaign.inputs import Input
from tailwave.campaign.model import load_campaign
from tailwave.errors import InputError
from tailwave.methods.distributions.fields import exponential_modes

FIELD = {"over": [0, 1], "points": 41, "length": 0.25}


def field(distribution="normal", mean=0, std=1, **keys):
    return Input(distribution=distribution, mean=mean, std=std, field=FIELD | keys).random_field


def test_the_eigenvalues_and_the_variance_of_four_terms():
    found, _ = exponential_modes(1, 1, 5, np.zeros(1))
    assert found == pytest.approx([0.738811, 0.138004, 0.045088, 0.021329, 0.012279], abs=1e-6)
    variance = np.square(field(length=1, terms=4).modes).sum(axis=1)
    assert variance[[0, 20, 40]] == pytest.approx([0.887336, 0.936075, 0.887336], abs=1e-6)


@pytest.mark.parametrize(
    ("length", "least"), [(1, (3, 5, 21)), (0.25, (9, 17, 82)), (0.1, (21, 41, 204))]
)
def test_the_terms_that_reach_a_share(length, least):
    for share, terms in zip((0.9, 0.95, 0.99), least, strict=True):
        kept = [field(length=length, points=300, terms=n).share for n in (terms - 1, terms)]
        assert kept[0] < share <= kept[1]


def test_the_heights_of_one_realisation():
    heights = field("lognormal", 20, "20%", terms=4).values(np.array([[1, -1, 0.5, 2]]))
    assert heights[0, [0, 20, 40]] == pytest.approx([25.38690, 23.89912, 16.36498], abs=1e-5)


@pytest.mark.parametrize("length", [1e-4, 0.05, 3, 1e4])
@pytest.mark.parametrize(
    ("covariance", "correlation"),
    [
        ("exponential", lambda r: np.exp(-r)),
        ("gaussian", lambda r: np.exp(-r * r)),
        ("matern", lambda r: (1 + 3**0.5 * r) * np.exp(-(3**0.5) * r)),
    ],
)
def test_every_mode_gives_the_stated_correlation(covariance, correlation, length):
    found, z = field(over=[-1, 2], length=length, covariance=covariance), np.linspace(-1, 2, 41)
    wanted = correlation(np.abs(z[:, None] - z) / length)
    assert found.modes @ found.modes.T == pytest.approx(wanted, abs=1e-7)
    assert found.share == 1


@pytest.mark.parametrize("covariance", ["exponential", "gaussian", "matern"])
@pytest.mark.parametrize("terms", [None, 3])
def test_a_lognormal_field_keeps_its_mean_and_its_values_give_it_back(covariance, terms):
    found = field("lognormal", 20, 8, covariance=covariance, terms=terms)
    xi = np.random.default_rng(0).standard_normal((20_000, found.terms))
    values = found.values(xi)
    assert values.mean(axis=0) == pytest.approx(20, rel=0.01)
    assert terms or values.std(axis=0) == pytest.approx(8, rel=0.03)
    assert np.array_equal(found.values(xi[7:8])[0], values[7])
    again = found.amplitudes(values[:50].round(3), 5e-4)
    assert found.values(again) == pytest.approx(values[:50], abs=2e-3)
    assert np.abs(again).max() < 6
    assert np.isnan(found.amplitudes(-values[:1], 0)).all()


@pytest.mark.parametrize(
    ("keys", "more", "message"),
    [
        ({"length": 0}, {}, r"h\.field\.length: must be above 0"),
        ({"length": -1}, {}, r"h\.field\.length"),
        ({"length": float("nan")}, {}, r"h\.field\.length"),
        ({"length": 1e-300}, {}, r"h\.field: length"),
        ({"over": [1, 1]}, {}, r"h\.field\.over: must run from a lower"),
        ({"over": [2, 0]}, {}, r"h\.field\.over"),
        ({"over": 2}, {}, r"h\.field\.over: takes the first and the last"),
        ({"points": 1}, {}, r"h\.field\.points: must lie between 2 and 1,000"),
        ({"points": 10**9}, {}, r"h\.field\.points"),
        ({"points": 4.5}, {}, r"h\.field\.points"),
        ({"terms": 0}, {}, r"h\.field: terms must lie between 1 and points \(41\)"),
        ({"terms": 42}, {}, r"h\.field: terms"),
        ({"covariance": "cubic"}, {}, r"h\.field\.covariance.*matern"),
        ({"lenght": 1}, {}, "Did you mean 'length'"),
        ({}, {"distribution": "gamma"}, "h: a field needs distribution"),
        ({}, {"low": 0}, "h: a field takes no low"),
    ],
)
def test_a_bad_field_is_refused_by_name(keys, more, message):
    entry = {"distribution": "normal", "mean": 5, "std": 1, "field": FIELD | keys, **more}
    analysis = {"probability": 0.9, "budget": 50}
    with pytest.raises(InputError, match=message):
        load_campaign({"inputs": {"h": entry}, "solver": {}, "analysis": analysis})
