"""A cheap model beside the real one."""

import csv

import numpy as np
import pytest
from scipy import optimize, stats

import tailwave
from tailwave.api import drive
from tailwave.engine.study import open_study
from tailwave.exchange.imports import import_solves
from tailwave.methods.coarse.shifted import Shifted
from tests.intervals import agrees

NORMAL = {"distribution": "normal", "mean": 0, "std": 1}
FREQUENCY = np.array([1e6, 2e6, 3e6, 4e6])


def level(a, b, cells):
    """An increasing function of a + b / 2, with ripples that a coarse mesh moves."""
    z = (a + b / 2) / 1.25**0.5 + 3 / cells
    return (1 + 1 / cells) * (z + np.sin(5 * z) / 6)


TRUTH = level(stats.norm.ppf(0.95) * 1.25**0.5, 0, 100)


def campaign(function=level, budget=30, **coarse):
    return {
        "inputs": {"a": NORMAL, "b": NORMAL, "cells": {"value": 100}},
        "solver": {"kind": "python", "function": function},
        "coarse": {"inputs": {"cells": 10}, "budget": 80} | coarse,
        "analysis": {"probability": 0.95, "budget": budget},
    }


def finish(given, folder, **keys):
    with open_study(given, folder, **keys) as study:
        return drive(study)


@pytest.fixture(scope="module")
def helped():
    return tailwave.estimate(campaign())


def test_the_answer_is_about_the_real_model_and_better_than_without(helped):
    found, alone = helped.quantile, tailwave.estimate(campaign() | {"coarse": None}).quantile
    assert agrees(found, TRUTH)
    assert abs(found.estimate - TRUTH) < 0.05 < abs(TRUTH - level(1.645 * 1.25**0.5, 0, 10))
    assert found.high - found.low < (alone.high - alone.low) / 2
    assert (helped.solves.done, helped.solves.coarse, helped.solves.imported) == (30, 80, 0)
    assert "30 solves done, 80 coarse" in str(helped)


def test_the_table_the_report_and_the_surrogate_tell_the_two_apart(helped, tmp_path):
    rows = helped.to_pandas()
    assert rows["kind"].str.startswith("coarse").tolist() == (rows["cells"] == 10).tolist()
    assert (rows["cells"] == 10).sum() == 80
    assert helped.predict({"a": 1.8, "b": 0}) == pytest.approx(level(1.8, 0, 100), abs=0.05)
    helped.write_report(tmp_path / "page.html")
    assert "could not be shown" not in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_a_study_and_a_hand_off_give_the_same_numbers(helped, tmp_path):
    given = campaign() | {"solver": {"kind": "table"}}
    study = tailwave.Study(given)
    while (points := study.ask()) is not None:
        study.tell(level(**points))
    assert study.result["quantile"] == helped["quantile"]
    while (result := finish(given, tmp_path)).status == "waiting":
        rows = list(csv.DictReader((tmp_path / result.waiting_for).read_text().splitlines()))
        points = [[float(cell) for cell in row.values()] for row in rows]
        lines = [",".join(map(repr, [*point, float(level(*point))])) for point in points]
        (tmp_path / "back.csv").write_text("\n".join(["a,b,cells,y", *lines, ""]))
        with open_study(given, tmp_path) as waiting:
            assert import_solves(waiting, tmp_path / "back.csv").answered == len(rows)
    assert result["quantile"] == helped["quantile"]


def test_a_useless_coarse_model_is_left_aside():
    other = {"function": lambda a, b, cells: {"noise": np.sin(40 * a * b)}}
    found = tailwave.estimate(campaign(budget=60, solver=other, inputs={})).quantile
    assert agrees(found, TRUTH)
    assert found.estimate == pytest.approx(TRUTH, abs=0.2)


def test_a_sweep_against_a_limit():
    def sweep(a, b, cells):
        return FREQUENCY, level(a, b, cells) - np.array([2, 0, 1, 3])

    limit = {"limit": {"upper": [[1e6, TRUTH], [4e6, TRUTH]]}, "output": {"unit": "dB"}}
    result = tailwave.estimate(
        campaign(sweep) | limit | {"analysis": {"kind": "failure", "budget": 30}}
    )
    assert agrees(result.failure, 0.05)
    assert result.failure.estimate == pytest.approx(0.05, rel=0.15)
    assert result.sweep.envelope.estimate[1] == pytest.approx(level(2.601, 0, 100), abs=0.3)


def test_a_broken_coarse_model_stops_the_run_and_is_repaired_with_no_real_solve_lost(tmp_path):
    calls = tmp_path / "calls"
    (tmp_path / "real.py").write_text(
        f"def f(a, b, cells):\n    with open({str(calls)!r}, 'a') as calls:\n"
        "        calls.write('x')\n    return a + b\n"
    )
    (tmp_path / "cheap.py").write_text("def f(a, b, cells):\n    return 1 / 0\n")
    given = campaign(f"{tmp_path / 'real.py'}:f", 20, solver={"function": f"{tmp_path}/cheap.py:f"})
    with pytest.raises(tailwave.TailwaveError, match="first 10 coarse solves all failed"):
        finish(given, tmp_path / "run")
    (tmp_path / "cheap.py").write_text("def f(a, b, cells):\n    return 1.1 * a + b\n")
    result = finish(given, tmp_path / "run")
    assert (result.solves.coarse, len(calls.read_text()), result.warnings) == (80, 20, [])
    for coarse, cause in [(None, "was removed"), (given["coarse"] | {"inputs": {}}, "cells")]:
        with pytest.raises(tailwave.InputError, match=cause):
            finish(given | {"coarse": coarse}, tmp_path / "run")


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"coarse": {"inputs": {"a": 1}, "budget": 80}}, "'a' is not a fixed input"),
        ({"coarse": {"inputs": {"cells": "10 mm"}, "budget": 80}}, "a number with no unit"),
        ({"coarse": {"inputs": {"cells": 100}, "budget": 80}}, "the real model again"),
        ({"coarse": {"inputs": {"cells": 10}, "budget": 5}}, "coarse.budget"),
        ({"coarse": {"solver": {"kind": "nce"}, "budget": 80}}, r"nce.*\[coarse\]"),
        ({"analysis": {"kind": "moments", "budget": 50}}, "with the default method"),
    ],
)
def test_refusals(change, cause):
    with pytest.raises(tailwave.InputError, match=cause):
        tailwave.estimate(campaign() | change)


def test_the_jacobian_of_the_shift_is_its_slope():
    rng = np.random.default_rng(0)
    x, theta = rng.normal(size=(6, 2)), Shifted.unmoved(2) + rng.normal(0, 0.2, 6)
    trend = Shifted(lambda z: np.sin(z[:, 0]) * z[:, 1], lambda z: 0 * z[:, 0], theta)
    slopes = optimize.approx_fprime(theta, lambda t: trend.moved(t).value(x))
    assert trend.jacobian(x) == pytest.approx(slopes, abs=5e-3)
