import dataclasses
import math

import numpy as np
import pandas as pd
import pytest

import tailwave
from tailwave import InputError
from tailwave.api import drive
from tailwave.core.arrays import plain
from tailwave.engine.study import open_study

F = np.array([1e6, 2e6, 4e6])


def swept(R, C, gain):
    if R > 54:
        raise ValueError("no mesh")
    return {"v": (F, gain * R * C * (1 + 1j) / np.sqrt(2) * F / F[-1]), "peak": R}


@pytest.fixture(params=["fresh", "loaded"])
def result(request, campaign, tmp_path):
    campaign["analysis"] |= {"method": "monte-carlo", "budget": 100}
    campaign |= {"solver": {"kind": "python", "function": swept}, "output": {"name": "v"}}
    with open_study(campaign, tmp_path / "run") as study:
        fresh = drive(study)
    return fresh if request.param == "fresh" else tailwave.load(tmp_path / "run")


def test_every_key_is_a_frozen_attribute(result):
    assert result.quantile.estimate == result["quantile"]["estimate"]
    assert {key: plain(getattr(result, key)) for key in result} == result.to_dict()
    assert dataclasses.is_dataclass(result.quantile)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.quantile.high = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.quantile = None
    with pytest.raises(AttributeError, match="quantile campaign has no 'moments'"):
        _ = result.moments


def test_an_open_bound_is_infinite(campaign):
    campaign["analysis"] |= {"method": "monte-carlo", "probability": 0.999}
    solver = {"kind": "python", "function": lambda R, C, gain: R}
    result = tailwave.estimate(campaign | {"solver": solver})
    assert result["quantile"]["high"] is None
    assert result.quantile.high == math.inf


def test_the_frame_is_the_export(result, cli, tmp_path):
    cli("export", tmp_path / "run", tmp_path / "all.csv")
    written = pd.read_csv(tmp_path / "all.csv", comment="#").fillna({"reason": ""})
    pd.testing.assert_frame_equal(result.to_pandas(), written, check_dtype=False)


def test_sweeps_are_as_solved_with_a_row_for_each_solve(result):
    frame, (frequency, values) = result.to_pandas(), result.sweeps()
    right = np.outer(2 * frame["R(ohm)"] * frame["C(pF)"], F / F[-1]) * (1 + 1j) / np.sqrt(2)
    right[frame["status"] == "failed"] = np.nan
    assert np.isnan(right).any()
    np.testing.assert_array_equal(frequency, F)
    np.testing.assert_allclose(values, right)
    with pytest.raises(InputError, match="no solve gave 'peak' as a sweep"):
        result.sweeps("peak")
    with pytest.raises(InputError, match="Did you mean 'peak'"):
        result.sweeps("peek")


def test_predict_follows_the_model_and_refuses_what_it_cannot_know(result):
    mean, std = result.predict({"R": [49, 51], "C": 1.4}, return_std=True)
    assert mean == pytest.approx([2 * 49 * 1.4, 2 * 51 * 1.4], rel=1e-3)
    assert ((std > 0) & (std < 0.5)).all()
    done = result.to_pandas().query("status == 'done'")
    assert result.predict(done) == pytest.approx(done["selected"], rel=1e-3)
    for points, cause in [
        ({"R": 50}, "no values for C"),
        ({"R": 50, "c": 1}, "Did you mean 'C'"),
        ({"R": [49, 50], "C": [1, 2, 3]}, "equally many"),
        ({"R": 500, "C": 1.5}, "R = 500 lies outside"),
        ({"R": 50, "C": np.nan}, "C = nan"),
        ({"R": 50, "C": 1.5, "gain": 3}, "fixed at 2"),
    ]:
        with pytest.raises(InputError, match=cause):
            result.predict(points)
