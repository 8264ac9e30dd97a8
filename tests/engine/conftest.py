import csv

import pytest

from tailwave.api import drive, load
from tailwave.engine.study import open_study

# Each call is logged beside the model, and switches are files there, which are not part of it.
MODEL = """
import pathlib

HERE = pathlib.Path({here!r})


def model(a, b, **fixed):
    with (HERE / "calls").open("a") as calls:
        calls.write(f"{{a}} {{b}}\\n")
    limit = HERE / "crashes above"
    if limit.exists() and a > float(limit.read_text()):
        raise RuntimeError(f"the mesh broke at {{a}}")
    stop = HERE / "interrupt after"
    if stop.exists() and len((HERE / "calls").read_text().splitlines()) > int(stop.read_text()):
        raise KeyboardInterrupt
    return {{"sum": a + b / 10, "gap": a - b}}
"""


@pytest.fixture
def campaign(tmp_path):
    (tmp_path / "model.py").write_text(MODEL.format(here=str(tmp_path)))
    return {
        "name": "sums",
        "inputs": {
            "a": {"distribution": "uniform", "low": 0, "high": 10, "unit": "mm"},
            "b": {"distribution": "normal", "mean": 5, "std": 1},
            "c": {"value": 50, "unit": "ohm"},
        },
        "solver": {"kind": "python", "function": "model.py:model"},
        "output": {"name": "sum", "unit": "mA"},
        "analysis": {"probability": 0.9, "budget": 60, "method": "monte-carlo"},
    }


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"


@pytest.fixture
def run(campaign_file, out):
    """Runs a campaign into `out` as the flow does, but in this process."""

    def go(campaign, **flags):
        with open_study(campaign_file(campaign), out, **flags) as study:
            drive(study)
        return load(out)

    return go


@pytest.fixture
def calls(tmp_path):
    """The points solved since the last look."""

    def take():
        log = tmp_path / "calls"
        lines = log.read_text().splitlines() if log.exists() else []
        log.unlink(missing_ok=True)
        return [tuple(map(float, line.split())) for line in lines]

    return take


@pytest.fixture
def read_rows():
    def read(path):
        with path.open(encoding="utf-8", newline="") as file:
            return list(csv.DictReader(file))

    return read


@pytest.fixture
def contents():
    return lambda folder: {path.name: path.read_bytes() for path in folder.iterdir()}
