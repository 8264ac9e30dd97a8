from itertools import pairwise

import pytest

import tailwave
from tailwave.engine.study import open_study
from tailwave.flows.connection import connected
from tests.flows.harness import wait_for


def test_a_schedule_runs_rests_and_takes_in_changes(prefect, bench):
    """The raised budget and the new bench data come between two scheduled runs."""
    server = bench.start("serve", "--interval", "20s")

    def ended():
        assert server.poll() is None, bench.log()
        runs = prefect.post(
            "/flow_runs/filter",
            json={"deployments": {"name": {"like_": bench.name}}, "sort": "START_TIME_ASC"},
        ).json()
        return [run for run in runs if run["end_time"]]

    wait_for(lambda: len(ended()) >= 2)
    assert [run["state_name"] for run in ended()[:2]] == ["Completed", "Unchanged"]
    assert len(bench.ledger()) == 30

    (bench.folder / "bench.csv").write_text("threshold\n2\n3\n3.5\n4\n6\n")
    bench.write(budget=40, susceptibility={"data": "bench.csv"})
    wait_for(lambda: ended() and "The failure probability" in bench.log())
    assert tailwave.load(bench.out)["solves"]["done"] == len(bench.ledger()) == 40
    runs = ended()
    assert all(a["end_time"] <= b["start_time"] for a, b in pairwise(runs))

    server.kill()
    wait_for(lambda: not bench.processes())


def test_a_scheduled_run_gives_way_to_a_driver_and_reports_a_mistake(prefect, bench):
    with connected(None):
        from tailwave.flows.scheduled import scheduled

        with open_study(bench.file, bench.out):
            assert scheduled(str(bench.file), str(bench.out), return_state=True).name == "Skipped"
        bench.write(budget=3)
        state = scheduled(str(bench.file), str(bench.out), return_state=True)
    assert state.is_failed()
    assert "analysis.budget" in state.message
    assert not bench.ledger()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((), "Give one schedule"),
        (("--cron", "0 2 * * *", "--interval", "1h"), "Give one schedule"),
        (("--cron", "nightly"), "'nightly' is no cron schedule"),
        (("--interval", "0"), "'0' is no length of time"),
        (("--interval", "soon"), "'soon' is no length of time"),
    ],
)
def test_a_bad_schedule_is_bad_input(bench, cli, arguments, message):
    ran = cli("serve", bench.file, "--out", bench.out, *arguments)
    assert ran.status == 2
    assert message in ran.err
