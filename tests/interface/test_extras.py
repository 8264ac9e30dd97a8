import sys
import tomllib

import pytest

from tests.docs.pages import ROOT

NORMAL = {"distribution": "normal", "mean": 1, "std": 0.1}
BASE = {
    "inputs": {"R": NORMAL},
    "solver": {"kind": "model", "name": "rlc"},
    "analysis": {"probability": 0.9, "budget": 50, "method": "monte-carlo"},
}
READ = {"file": "a.s2p", "parameter": "S21"}
NEEDS = {
    "hpc": ("dask_jobqueue", {"execution": {"cluster": "slurm"}}),
    "hfss": ("ansys", {"solver": {"kind": "hfss", "project": "a.aedt", "expression": "S(1,1)"}}),
    "touchstone": (
        "skrf",
        {"solver": {"kind": "command", "command": [sys.executable, "{{ R }}"], "read": READ}},
    ),
    "vine": (
        "pyvinecopulib",
        {
            "inputs": {name: {"data": "parts.csv"} for name in "RLC"},
            "dependence": {"learn": "vine"},
        },
    ),
}
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


@pytest.mark.parametrize(
    "extra", sorted(PROJECT["optional-dependencies"].keys() - {"test", "lint"})
)
def test_a_missing_extra_names_its_install_command(
    extra, cli, campaign_file, tmp_path, monkeypatch
):
    package, tables = NEEDS[extra]
    for name in {package, *(name for name in sys.modules if name.startswith(f"{package}."))}:
        monkeypatch.setitem(sys.modules, name, None)
    (tmp_path / "a.aedt").write_text("")
    rows = "".join(f"{50 + i},{60 + i + i % 7},{2 + i + i % 5}\n" for i in range(40))
    (tmp_path / "parts.csv").write_text(f"R,L,C\n{rows}")
    ran = cli("check", campaign_file(BASE | tables))
    assert ran.status == 2
    assert f"pip install 'tailwave[{extra}]'" in ran.err
