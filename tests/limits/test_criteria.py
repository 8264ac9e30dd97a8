"""What follows from one way between a solve and a verdict. `a` is standard normal throughout."""

import json

import numpy as np
import pytest
from scipy.stats import norm

import tailwave

F, Z = np.geomspace(1e6, 1e8, 11), norm.ppf(0.99)
INPUTS = {"a": {"distribution": "normal", "mean": 0, "std": 1}}


def campaign(function, analysis, **tables):
    solver = {"kind": "python", "function": function} if function else {"kind": "table"}
    asked = {"kind": "failure", "method": "monte-carlo", "budget": 2000, **analysis}
    return {"inputs": INPUTS, "solver": solver, "analysis": asked, **tables}


def told(out, function, analysis, **tables):
    study = tailwave.Study(campaign(None, analysis, **tables), out)
    while (points := study.ask()) is not None:
        study.tell(function(points["a"]))
    return study.result


def test_each_side_of_a_mask_takes_its_own_worst_angle():
    def pattern(a):
        return {"frequency": F, "phi (deg)": np.array([0, 90])}, np.tile([9, 3], (len(F), 1)) + a

    mask = {"lower": [[1e6, 2], [1e8, 2]], "upper": [[1e6, 20], [1e8, 20]]}
    result = tailwave.estimate(campaign(pattern, {}, output={"unit": "dBuV"}, limit=mask))
    assert result.sweep.envelope.estimate == pytest.approx(9 + Z, abs=0.5)
    assert result.sweep.lower_envelope.estimate == pytest.approx(3 - Z, abs=0.5)
    assert result.failure.estimate == pytest.approx(norm.cdf(-1), abs=0.05)
    assert sum(band.share for band in result.sweep.trouble) == pytest.approx(1)


BENCH = {"distribution": "normal", "mean": 3, "std": 1}


@pytest.mark.parametrize(
    ("change", "kept"),
    [({"mean": 0}, False), ({"std": 3}, False), ({"target": 0.1}, True), ({}, True)],
)
def test_the_history_keeps_only_estimates_of_the_same_thing(tmp_path, change, kept):
    for budget, bench in ((50, BENCH), (100, BENCH), (100, BENCH | change)):
        result = told(tmp_path, np.asarray, {"budget": budget}, susceptibility=bench)
    assert np.isfinite(result.history[0].estimate) == kept


def test_a_bench_cannot_fail_below():
    with pytest.raises(tailwave.InputError, match=r"analysis\.fails"):
        tailwave.estimate(campaign(lambda a: a, {"fails": "below"}, susceptibility=BENCH))


@pytest.mark.parametrize(("unit", "factor"), [("V", 1), ("mV", 1000)])
def test_diff_gives_the_change_of_the_margin_to_a_threshold(tmp_path, cli, unit, factor):
    told(tmp_path / "a", lambda a: 5 + a, {"threshold": "8 V"}, output={"unit": "V"})
    told(tmp_path / "b", lambda a: factor * (4 + a), {"threshold": "8 V"}, output={"unit": unit})
    margin = json.loads(cli("diff", tmp_path / "a", tmp_path / "b", "--json").out)["margin"]
    assert (margin["estimate"], margin["unit"]) == (pytest.approx(1), "V")


@pytest.mark.parametrize(("unit", "shift"), [("dBuV", 0), ("dBV", -120)])
def test_the_margin_to_several_thresholds_in_db_is_in_db(unit, shift):
    asked = {"threshold": {"p": 66 + shift, "q": 70 + shift}}
    given = campaign(lambda a: {"p": 60 + shift + a, "q": 50 + shift + a}, asked)
    result = tailwave.estimate(given | {"output": {"unit": unit}})
    assert (result.headroom.estimate, result.output.unit) == (pytest.approx(6 - Z, abs=0.5), "dB")


def test_beside_a_linear_output_one_in_db_counts_by_its_linear_ratio():
    asked = {"threshold": {"p": 66, "q": 100}}
    given = campaign(lambda a: {"p": 60 + a, "q": 1 + a}, asked)
    result = tailwave.estimate(given | {"output": {"name": "p", "unit": "dBuV"}})
    assert result.headroom.estimate == pytest.approx(1 - 10 ** ((Z - 6) / 20), abs=0.05)
