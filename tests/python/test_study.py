import numpy as np
import pytest

import tailwave
from tailwave import InputError, Study


def stress(R, C, gain):
    return gain * R * C


def holed(R, C, gain):
    return np.where(R > 54, np.nan, gain * R * C)


def finish(study, function=stress):
    asked = 0
    while (points := study.ask()) is not None:
        asked += len(points["R"])
        study.tell(function(**points))
    return asked


def estimated(campaign, function=stress):
    solver = {"kind": "python", "function": function, "vectorized": True}
    return tailwave.estimate(campaign | {"solver": solver})


@pytest.mark.parametrize("function", [stress, holed])
def test_it_gives_the_very_numbers_of_estimate(campaign, function):
    finish(study := Study(campaign), function)
    assert study.result.to_dict() == estimated(campaign, function).to_dict()
    assert (study.result.solves.failed > 0) == (function is holed)


def test_a_new_study_takes_it_up_from_the_folder(campaign, tmp_path):
    first = Study(campaign | {"solver": {"kind": "table"}}, out=tmp_path)
    first.tell(stress(**(told := first.ask())))
    waiting = first.ask()
    second = Study(campaign, out=tmp_path)
    assert second.result.status == "waiting"
    np.testing.assert_array_equal(second.ask()["C"], waiting["C"])
    assert finish(second) + len(told["C"]) == 60
    assert tailwave.load(tmp_path).quantile == estimated(campaign).quantile
    assert (tmp_path / "report.html").exists()
    assert not list(tmp_path.glob("round-*"))
    assert Study(campaign, out=tmp_path).ask() is None


@pytest.mark.parametrize("stored", [False, True])
def test_a_wrong_tell_is_named_and_loses_nothing(campaign, tmp_path, stored):
    campaign["analysis"]["method"] = "monte-carlo"
    study = Study(campaign, out=tmp_path if stored else None)
    with pytest.raises(InputError, match="Call ask"):
        study.tell([1.0])
    y = stress(**study.ask())
    for wrong, cause in [
        (y[1:], r"shape \(59,\) for 60 points"),
        (y.reshape(2, 30), r"shape \(2, 30\)"),
        (([1, 2], np.ones((3, 2))), "3 sweeps"),
        (([1, 2, 3], np.ones((60, 2))), "one value for each frequency"),
        ({"a": y, "b": y}, "output.name"),
        (["x"] * 60, "'x'"),
        (None, "None"),
        (y * np.nan, "all 60 solves failed"),
    ]:
        with pytest.raises(InputError, match=cause):
            study.tell(wrong)
    study.tell(list(y))
    with pytest.raises(InputError, match="Call ask"):
        study.tell(y)
    assert study.result.quantile == estimated(campaign).quantile


def test_each_solve_may_have_its_own_frequencies(campaign):
    campaign["analysis"]["method"] = "monte-carlo"
    study = Study(tailwave.Campaign(**campaign))
    R = study.ask()["R"]
    grids = [np.linspace(1, r, 3 + row % 2) for row, r in enumerate(R)]
    study.tell((grids, [2 * f for f in grids]))
    frequency, values = study.result.sweeps()
    np.testing.assert_array_equal(np.nanmax(frequency, axis=1), R)
    np.testing.assert_array_equal(values, 2 * frequency)


def test_it_refuses_a_solver_and_the_folder_of_another_campaign(campaign, tmp_path):
    with pytest.raises(InputError, match="makes no solves"):
        Study(campaign | {"solver": {"kind": "model", "name": "rlc"}})
    Study(campaign, out=tmp_path).ask()
    with pytest.raises(InputError, match="seed"):
        Study(campaign | {"seed": 4}, out=tmp_path)
