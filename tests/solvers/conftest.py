import time

import psutil
import pytest

from tailwave.campaign.model import load_campaign
from tailwave.campaign.subject import nominal_point
from tailwave.solvers.registry import build


@pytest.fixture
def make(tmp_path, campaign_file):
    """Builds a solver from its keys and files. An input is a fixed value, a range or a table."""

    def entry(given):
        if isinstance(given, tuple):
            keys = dict(zip(("low", "high", "unit"), given, strict=False))
            return {"distribution": "uniform", **keys}
        return given if isinstance(given, dict) else {"value": given}

    def make(solver, inputs=None, files=None, output=None, folder="."):
        (tmp_path / folder).mkdir(parents=True, exist_ok=True)
        for name, content in (files or {}).items():
            path = tmp_path / folder / name
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        campaign = {
            "inputs": {name: entry(given) for name, given in (inputs or {"x": (1, 3)}).items()},
            "solver": solver,
            "output": output or {},
            "analysis": {"probability": 0.9, "budget": 50},
        }
        if not callable(solver.get("function")):
            campaign = campaign_file(campaign, f"{folder}/campaign.toml")
        make.campaign = load_campaign(campaign)
        return build(make.campaign)

    return make


@pytest.fixture
def solve(make, tmp_path):
    """The outcome at the nominal point."""

    def solve(*arguments, **keywords):
        solver = make(*arguments, **keywords)
        return solver.solve([nominal_point(make.campaign)], tmp_path / "solves")[0]

    return solve


@pytest.fixture
def gone():
    """Whether the processes end soon. Any that do not are killed."""

    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    def gone(pids):
        deadline = time.monotonic() + 20
        while (left := list(filter(alive, pids))) and time.monotonic() < deadline:
            time.sleep(0.02)
        for pid in left:
            psutil.Process(pid).kill()
        return not left

    return gone
