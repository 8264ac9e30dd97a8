import pytest

from tailwave.campaign.model import load_campaign
from tailwave.solvers.registry import build
from tests.formats.samples import as_bytes


@pytest.fixture
def solved(tmp_path, campaign_file):
    """The outcome of a program that writes `content`, and the campaign's `[output]`."""

    def solve(name, content, read, output=None):
        (tmp_path / "made").write_bytes(as_bytes(content))
        command = ["sh", "-c", f"cp made {name}", "{{ x }}"]
        solver = {"kind": "command", "command": command, "files": ["made"], "retries": 0}
        given = {
            "inputs": {"x": {"distribution": "uniform", "low": 1, "high": 3}},
            "solver": {**solver, "read": {"file": name, **read}},
            "output": output or {},
            "analysis": {"probability": 0.9, "budget": 50},
        }
        campaign = load_campaign(campaign_file(given))
        return build(campaign).solve([{"x": 2.0}], tmp_path / "solves")[0], campaign.output

    return solve
