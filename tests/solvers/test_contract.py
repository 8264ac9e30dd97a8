"""What every solver promises. Each one here finds the impedance of a resistor R."""

import json
import pickle
import shutil
import sys
from pathlib import Path

import pytest

from tailwave.errors import InputError
from tests.levels import select

AWKWARD = "mes études (été) $HOME; 'a' & b/" + "a long name " * 7 + "end"
DECK = """GW 1 5 0 0 -0.1 0 0 0.1 1e-3
GE 0
NT 1 3 1 3 {{ 1 / sqrt(R)^2 }} 0 0 0 0 0
EX 0 1 3 0 1 0
FR 0 1 0 0 0.1 0
"""
BOX = """<Primitives><Box Priority="1">
<P1 X="3" Y="3" Z="{}"/><P2 X="3" Y="3" Z="{}"/></Box></Primitives>"""
# A source beside the resistor drives it, between two plates.
MODEL = f"""<openEMS>
<FDTD NumberOfTimesteps="2000" endCriteria="1e-30" f_max="4e9">
<Excitation Type="0" f0="1e9" fc="3e9"/>
<BoundaryCond xmin="PMC" xmax="PMC" ymin="PMC" ymax="PMC" zmin="PEC" zmax="PEC"/></FDTD>
<ContinuousStructure><RectilinearGrid DeltaUnit="0.001">
<XLines>0,1,2,3,4,5,6</XLines><YLines>0,1,2,3,4,5,6</YLines><ZLines>0,1,2,3</ZLines>
</RectilinearGrid><Properties>
<LumpedElement Name="r" Direction="2" Caps="1" R="{{{{ sqrt(R)^2 }}}}">{BOX.format(0, 3)}
</LumpedElement>
<Excitation Name="e" Type="0" Excite="0,0,1">{BOX.format(0, 3).replace('X="3"', 'X="1"')}
</Excitation>
<ProbeBox Name="u" Type="0" Weight="1">{BOX.format(0, 3)}</ProbeBox>
<ProbeBox Name="i" Type="1" Weight="1" NormDir="2">{BOX.format(1.5, 1.5)}</ProbeBox>
</Properties></ContinuousStructure></openEMS>"""
FUNCTION = "import math\ndef f(R):\n    return math.sqrt(R) ** 2\n"
PROGRAM = "import math, sys\nprint('Z =', math.sqrt(float(sys.argv[1])) ** 2)\n"
PROJECT = json.dumps({"variables": {"R": "50ohm"}})
COMMAND = {"command": [sys.executable, "-S", "a b.py", "{{ R }}"], "read": {"pattern": "Z = (.*)"}}
HFSS = {"project": "é 1.aedt", "expression": "Z(1,1)", "sweep": "LastAdaptive"}

# The keys, the file, and the output that is R. A negative R fails.
CASES = {
    "python": ({"function": "é 1.py:f"}, {"é 1.py": FUNCTION}, {}),
    "command": (COMMAND, {"a b.py": PROGRAM}, {}),
    "nec": ({"deck": "é 1.nec"}, {"é 1.nec": DECK}, {"name": "impedance"}),
    "openems": (
        {"model": "é 1.xml", "frequency": "100 MHz", "per": "i"},
        {"é 1.xml": MODEL},
        {"name": "u"},
    ),
    "hfss": (HFSS, {"é 1.aedt": PROJECT}, {"part": "real"}),
}
NEEDS = {"nec": pytest.mark.needs("nec2c"), "openems": pytest.mark.needs("openEMS", "openems")}


@pytest.fixture(params=[pytest.param(kind, marks=NEEDS.get(kind, ())) for kind in CASES])
def adapter(request, make, monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parent / "stand_in")
    keys, files, output = CASES[request.param]

    def adapter(folder="a", edit="", inputs=None, **more):
        edited = {name: text + edit for name, text in files.items()}
        solver = {"kind": request.param, **keys, **more}
        return make(solver, {"R": (10, 90, "ohm"), **(inputs or {})}, edited, output, folder)

    adapter.kind, adapter.file = request.param, next(iter(files))
    return adapter


def test_solves_on_a_worker_without_the_files_and_records_a_failure(adapter, tmp_path):
    sent = pickle.dumps(adapter(AWKWARD, retries=1))
    shutil.rmtree(tmp_path / AWKWARD)
    (tmp_path / AWKWARD).mkdir()
    solver, solves = pickle.loads(sent), tmp_path / AWKWARD / "solves"
    good, bad = outcomes = solver.solve([{"R": 33.0}, {"R": -1.0}], solves)

    assert (good.error, good.suspect, good.folder, good.attempts) == (None, (), "", 1)
    assert good.seconds > 0
    assert select(outcomes, solver.output) == pytest.approx([33, float("nan")], 0.01, nan_ok=True)
    assert bad.attempts == 2
    assert any(words in bad.error + bad.log for words in ("math domain", "Mesh generation"))
    if adapter.kind != "python":
        assert list(solves.iterdir()) == [Path(bad.folder)]


def test_identity_follows_the_contents_only(adapter):
    identity = adapter().identity
    assert json.loads(json.dumps(identity)) == identity
    assert adapter("moved", timeout="2 min", retries=5, seats=3, keep=True).identity == identity
    edited = adapter("edited", edit="\n").identity
    assert [key for key in identity if identity[key] != edited[key]] == [f"file {adapter.file}"]


def test_timeout_and_seats(adapter, tmp_path):
    hang = tmp_path / "hang"
    hang.write_text("#!/bin/sh\nsleep 60\n")
    hang.chmod(0o755)
    # The others start Python, which takes longer than this timeout.
    slow = {
        "command": {"command": [str(hang), "{{ R }}"]},
        "nec": {"program": str(hang)},
        "openems": {"program": str(hang)},
    }
    solver = adapter(timeout=0.02, retries=0, seats=2, **slow.get(adapter.kind, {}))
    (outcome,) = solver.solve([{"R": 33.0}], tmp_path / "solves")
    assert (outcome.error, solver.seats) == ("timed out after 0.02 s", 2)


def test_mistakes_are_refused_before_a_solve(adapter):
    with pytest.raises(InputError, match="Did you mean 'timeout'"):
        adapter(timout=5)
    with pytest.raises(InputError, match=r"solver\.files.*absent\.txt cannot be read"):
        adapter(files=["absent.txt"])
    with pytest.raises(InputError, match=r"solver\.retries"):
        adapter(retries=-1)
    # Only HFSS itself knows a project's variables.
    if adapter.kind != "hfss":
        with pytest.raises(InputError, match=r"inputs\.spare"):
            adapter(inputs={"spare": (0, 1)})
