import json
import os
import socket
import subprocess
import sys

import pytest

import tailwave
from tailwave.storage.store import read_store
from tests.flows.harness import wait_for


@pytest.mark.parametrize("workers", [1, 2])
def test_run_gives_the_numbers_of_estimate(prefect, tmp_path, workers):
    campaign = {
        "inputs": {
            "f": {"distribution": "uniform", "low": 100, "high": 900, "unit": "MHz"},
            "R": {"distribution": "uniform", "nominal": 50, "tolerance": "10%", "unit": "ohm"},
        },
        "solver": {"kind": "model", "name": "rlc"},
        "analysis": {"kind": "quantile", "probability": 0.05, "budget": 80, "method": "kcs"},
        "execution": {"workers": workers},
    }
    result = tailwave.run(campaign, out=tmp_path).to_dict()
    assert result == tailwave.estimate(campaign).to_dict()
    assert result == json.loads((tmp_path / "results.json").read_text())
    assert {path.name for path in tmp_path.iterdir()} == {
        "campaign.h5",
        "results.json",
        "report.html",
        "report-figures",
    }


def test_a_second_run_solves_nothing_and_prints_the_same(prefect, bench, cli):
    first = cli("run", bench.file, "--out", bench.out)
    assert first.status == 0, first.err
    assert "[####################] 30/30 solves" in first.err
    assert "The 50% quantile" in first.out
    second = cli("run", bench.file, "--out", bench.out)
    assert (second.status, second.out, second.err) == (0, first.out, "")
    assert len(bench.ledger()) == 30


SCRIPT = """
import asyncio, sys
import tailwave
import beside

def connections(event, arguments):
    if event == "socket.connect":
        print("connect", *arguments[1][:1], file=sys.stderr)

sys.addaudithook(connections)
print("top of the script")
campaign = {
    "inputs": {"a": {"distribution": "uniform", "low": 0, "high": 1}},
    "solver": {"kind": "python", "function": lambda a: beside.GAIN * a},
    "analysis": {"kind": "quantile", "probability": 0.5, "budget": 40, "method": "monte-carlo"},
    "execution": {"workers": 1},
}

async def cell():  # A notebook runs its cells within an event loop.
    return tailwave.run(campaign, out="out")

assert asyncio.run(cell()).to_dict() == tailwave.estimate(campaign).to_dict()
"""


def test_a_plain_script_needs_nothing_and_leaves_nothing(bench, tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    (tmp_path / "beside.py").write_text("GAIN = 3")
    home, temporary = tmp_path / "home", tmp_path / "tmp"
    home.mkdir()
    temporary.mkdir()
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        proxy = f"http://127.0.0.1:{closed.getsockname()[1]}"
        env = {name: value for name, value in os.environ.items() if "proxy" not in name.lower()}
        env |= {"HOME": str(home), "TMPDIR": str(temporary), "TAILWAVE_TEST": bench.name}
        env |= {"HTTP_PROXY": proxy, "HTTPS_PROXY": proxy}
        ran = subprocess.run(
            [sys.executable, "script.py"], cwd=tmp_path, env=env, capture_output=True, text=True
        )
    assert ran.returncode == 0, ran.stderr
    assert ran.stdout == "top of the script\n"
    assert "Traceback" not in ran.stderr
    hosts = {line for line in ran.stderr.splitlines() if line.startswith("connect")}
    assert hosts == {"connect 127.0.0.1"}
    wait_for(lambda: not bench.processes())
    assert not list(temporary.iterdir())
    assert not (home / ".prefect").exists()


def test_a_server_that_does_not_answer_is_named(bench, cli, monkeypatch):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        api = f"http://127.0.0.1:{closed.getsockname()[1]}/api"
        monkeypatch.setenv("PREFECT_API_URL", api)
        ran = cli("run", bench.file, "--out", bench.out)
    assert ran.status == 1
    assert api in ran.err
    assert "unset PREFECT_API_URL" in ran.err
    assert not bench.ledger()


def test_a_table_campaign_waits_without_workers(prefect, bench, cli, campaign_file):
    file = campaign_file(bench.campaign | {"solver": {"kind": "table"}})
    ran = cli("run", file, "--out", bench.out)
    assert ran.status == 4, ran.err
    assert (bench.out / tailwave.load(bench.out)["waiting_for"]).exists()
    assert not read_store(bench.out).outcomes


def test_a_hand_off_that_nobody_watches_starts_no_server(bench, cli, campaign_file):
    file = campaign_file(bench.campaign | {"solver": {"kind": "table"}})
    ran = cli("run", file, "--out", bench.out)
    assert ran.status == 4, ran.err
    assert "Starting Prefect" not in ran.err
    assert (bench.out / tailwave.load(bench.out)["waiting_for"]).exists()
    assert "waits for solves made elsewhere" in (bench.out / "report.html").read_text()
