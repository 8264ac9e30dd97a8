import io
import json
import pickle
import subprocess
import sys
import time
from pathlib import Path

import h5py
import numpy as np
import pytest

from tailwave.core.response import Response
from tailwave.errors import InputError

NUMBER = {"pattern": r"I\s*=\s*(\S+)"}
# A child, a grandchild in a session of its own, and one whose parent has gone.
FAMILY = """sleep 60 & a=$!
setsid sleep 60 & b=$!
c=$(sleep 60 >/dev/null & echo $!)
echo $$ $a $b $c > "$1.part"; mv "$1.part" "$1"
echo meshing
wait
"""


def shell(script, *arguments, **keys):
    command = ["sh", "-c", f"{script}\n# {{{{ x }}}}", "sh", *map(str, arguments)]
    return {"kind": "command", "command": command, "read": NUMBER, "retries": 0, **keys}


def hdf5():
    with h5py.File(stream := io.BytesIO(), "w") as file:
        file["probe/f"], file["probe/i"], file["peak"] = [1.0, 2.0], [1j, 2], [[4.5]]
        file["pair"] = np.array((3, 4), dtype=[("real", float), ("imag", float)])
    return stream.getvalue()


def plain(outputs):
    return {
        name: dict(zip(v.frequency, v.values, strict=True))
        if isinstance(v, Response) and v.is_sweep
        else v
        for name, v in outputs.items()
    }


TABLE = '"Freq [MHz]","mag(I) [mA]","im [mA]",note\n1,5,1,a\n2,6,0,b\n'
JSON = json.dumps({"a": 1, "s": "text", "ports": [{"i": 2.5}], "f": [1, 2], "v": [3, 4]})
SWEEP = r"^(?P<frequency>\d) (\S+) (?P<imag>\S+)"


@pytest.mark.parametrize(
    ("name", "content", "keys", "expected"),
    [
        ("o.txt", "I = 7\r\nI = 1.0D-03\r\n", NUMBER, 1e-3),
        ("o.txt", "I = -0.25-100", NUMBER, -0.25e-100),
        ("o.txt", "é I = 2.5".encode("utf-16"), NUMBER, 2.5),
        ("o.txt", b"\x00\xff\x81\x00\x00 I = 2.5\n", NUMBER, 2.5),
        ("o.txt", "2 1 0\n1 0 1\n", {"pattern": SWEEP, "frequency_unit": "kHz"}, {1e3: 1j, 2e3: 1}),
        ("o.txt", "I = \x1b[1;32m2.5\x1b[0m", NUMBER, 2.5),
        ("O.S1P", "# Hz S RI R 50\n1 .5 0\n".encode("utf-16"), {"parameter": "s11"}, {1: 0.5}),
        ("o.json", JSON, {"key": "ports.0.i"}, 2.5),
        ("o.json", JSON, {"key": "v", "frequency": "f"}, {1: 3, 2: 4}),
        ("o.csv", TABLE, {"column": "mag(I)"}, {1e6: 5, 2e6: 6}),
        (
            "o.csv",
            TABLE,
            {"column": "mag(I)", "imag": "im", "frequency": "Freq"},
            {1e6: 5 + 1j, 2e6: 6},
        ),
        ("o.h5", hdf5(), {"dataset": "peak"}, 4.5),
        ("o.h5", hdf5(), {"dataset": "pair"}, 3 + 4j),
        ("o.h5", hdf5(), {"dataset": "probe/i", "frequency": "probe/f"}, {1: 1j, 2: 2}),
        ("o.s2p", "# MHz S RI R 50\n1 0 0 .5 0 .1 0 0 0\n", {"parameter": "S21"}, {1e6: 0.5}),
    ],
    ids=lambda given: given if isinstance(given, str) and given[:2] == "o." else "",
)
def test_reading(solve, name, content, keys, expected):
    outcome = solve(
        shell(f"cp made {name}", files=["made"], read={"file": name, **keys}),
        files={"made": content},
    )
    assert plain(outcome.outputs) == {"output": expected}


def test_whole_files_and_several_readings(solve):
    read = {"j": {"file": "o.json"}, "t": {"file": "o.csv"}, "printed": {**NUMBER, "unit": "A"}}
    solver = shell("cp j o.json; cp t o.csv; echo I = {{ x }}", files=["j", "t"], read=read)
    outcome = solve(solver, files={"j": JSON, "t": TABLE})
    assert plain(outcome.outputs) == {
        "j.a": 1,
        "t.mag(I)": {1e6: 5, 2e6: 6},
        "t.im": {1e6: 1, 2e6: 0},
        "printed": 2,
    }
    assert (outcome.units["t.mag(I)"], outcome.units["printed"]) == ("mA", "A")


def test_touchstone_keeps_the_port_impedance_that_hfss_wrote(solve):
    made = "! Touchstone file exported from HFSS\n# GHZ S MA\n1 0 0\n! Port Impedance 75 0\n"
    read = {
        "z": {"file": "o.s1p", "parameter": "Z11"},
        "s": {"file": "o.s1p", "parameter": "S(1,1)", "reference": 50},
    }
    outputs = solve(shell("cp made o.s1p", files=["made"], read=read), files={"made": made}).outputs
    assert [outputs[n].values[0] for n in "zs"] == pytest.approx([75, 0.2])


@pytest.mark.parametrize(
    ("script", "read", "reason"),
    [
        ("echo I = 1; exit 3", NUMBER, "sh exited with status 3"),
        ("kill -SEGV $$", NUMBER, "ended by signal 11"),
        ("echo I = NaN", NUMBER, "gave nan"),
        ("echo I = 1,5", NUMBER, "'1,5' is not a number"),
        ("echo 'I = ******'", NUMBER, "is not a number"),
        ("echo done", NUMBER, "nothing matches"),
        (":", {"file": "o.json"}, "wrote no o.json"),
        ("echo '{' > o.json", {"file": "o.json"}, "is not JSON"),
        ("""echo '{"a": null}' > o.json""", {"file": "o.json", "key": "a"}, "gave nan"),
        ("""echo '{"abc": 1}' > o.json""", {"file": "o.json", "key": "ab"}, "mean 'abc'"),
        ("echo a > o.h5", {"file": "o.h5", "dataset": "a"}, "not an HDF5 file"),
        ("echo a > o.s1p", {"file": "o.s1p"}, "not a Touchstone file"),
        ("echo a,b > o.csv", {"file": "o.csv", "column": "a"}, "holds 0 numbers"),
    ],
)
def test_failure_has_its_reason_folder_and_log(solve, script, read, reason):
    outcome = solve(shell(f"seq 100; {script}", read=read))
    assert reason in outcome.error
    assert "99\n100" in outcome.log
    assert len(outcome.log.splitlines()) == 20
    assert (Path(outcome.folder) / "solve.log").exists()


def test_stale_result_is_not_read(solve):
    solver = shell(":", "o.txt", files=["*.txt"], read={"file": "o.txt", **NUMBER})
    assert solve(solver, files={"o.txt": "I = 1"}).error == "the program wrote no o.txt"


def test_pattern_leaves_out_the_campaign_and_its_runs(make):
    files = {"mesh/a.stl": "", "runs/a/campaign.h5": "", "runs/a/results.json": ""}
    assert [f.name for f in make(shell(":", files=["*"]), files=files).files] == ["mesh/a.stl"]


def test_retry_keep_and_suspect(solve, tmp_path):
    script = '[ -e "$1" ] || { touch "$1"; exit 1; }; echo WARNING: thin; echo I = 1'
    outcome = solve(shell(script, tmp_path / "tried", retries=3, keep=True, suspect=["^WARN"]))
    assert (outcome.error, outcome.attempts, outcome.suspect) == (None, 2, ("WARNING: thin",))
    assert len(list((tmp_path / "solves").iterdir())) == 2


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-8-sig", "utf-16"])
def test_template_keeps_its_bytes(solve, encoding):
    solver = shell("echo I = 1", templates=["in/deck"], keep=True)
    outcome = solve(solver, files={"in/deck": "µ {{ x }}\r\n".encode(encoding)})
    assert (Path(outcome.folder) / "in/deck").read_bytes() == "µ 2.0\r\n".encode(encoding)


def test_own_program_and_inputs_file(solve):
    script = (
        f"#!{sys.executable} -S\nimport json\nprint('I =', json.load(open('inputs.json'))['x'])"
    )
    solver = {"kind": "command", "command": ["./run"], "read": NUMBER}
    assert solve(solver, files={"run": script}).outputs == {"output": 2}


def test_text_reaches_no_shell(make, solve):
    text = "a b; touch made $(touch made) `touch made`"
    inputs = {"x": (1, 3), "$(touch made)": text}
    command = ["echo", "I = {{ x }}", "{{ $(touch made) }}"]
    outcome = solve({"kind": "command", "command": command, "read": NUMBER, "keep": True}, inputs)
    assert (Path(outcome.folder) / "solve.log").read_text() == f"I = 2.0 {text}\n"
    assert not (Path(outcome.folder) / "made").exists()
    with pytest.raises(InputError, match="where a shell reads it"):
        make(shell("echo {{ $(touch made) }}"), inputs)


def test_timeout_ends_the_whole_tree(solve, tmp_path, gone):
    outcome = solve(shell(FAMILY, tmp_path / "pids", timeout=2))
    assert (outcome.error, outcome.log) == ("timed out after 2 s", "meshing")
    assert gone(_pids(tmp_path))


def test_killed_worker_takes_its_solver_along(make, tmp_path, gone):
    (tmp_path / "solver").write_bytes(pickle.dumps(make(shell(FAMILY, tmp_path / "pids"))))
    work = "import pathlib as p, pickle; pickle.loads(p.Path('solver').read_bytes())"
    code = work + ".solve([{'x': 1}], p.Path('solves'))"
    with subprocess.Popen([sys.executable, "-c", code], cwd=tmp_path) as worker:
        while not (tmp_path / "pids").exists() and worker.poll() is None:
            time.sleep(0.05)
        worker.kill()
    assert gone(_pids(tmp_path))


def _pids(folder):
    pids = list(map(int, (folder / "pids").read_text().split()))
    assert len(pids) == 4
    return pids


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"command": "solver deck"}, "solver.command.*write a list"),
        ({"command": ["no-such-solver", "{{ x }}"]}, "'no-such-solver' was not found"),
        ({"command": ["echo", "{{ xx }}"]}, "'xx' is not an input.*Did you mean 'x'"),
        ({"read": {"pattern": "I = .*"}}, "solver.read.pattern.*one group"),
        ({"read": {"pattern": "("}}, "not a regular expression"),
        ({"read": {"file": "../o.json"}}, "outside the solve's folder"),
        ({"read": {"file": "o.h5"}}, "needs a pattern"),
        ({"read": {"a": {"patern": "(.)"}}}, "solver.read.a.*Did you mean 'pattern'"),
        ({"suspect": ["["]}, "solver.suspect"),
    ],
)
def test_mistake_is_named(make, keys, message):
    with pytest.raises(InputError, match=message):
        make(shell(":") | keys)
