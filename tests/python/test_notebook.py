import subprocess
import sys
from pathlib import Path

import nbformat

NOTEBOOK = Path(__file__).parents[2] / "examples/python/trap.ipynb"
EXECUTE = """
import sys, nbclient, nbformat
notebook = nbformat.read(sys.argv[1], 4)
nbclient.execute(notebook, startup_timeout=300)
nbformat.write(notebook, "ran.ipynb")
"""


def test_it_runs_in_a_real_kernel_to_a_plot_and_a_table(tmp_path):
    command = [sys.executable, "-c", EXECUTE, NOTEBOOK]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    cells = nbformat.read(tmp_path / "ran.ipynb", 4).cells
    outputs = [output for cell in cells for output in cell.get("outputs", ())]
    assert any("The 99% quantile of S21" in output.get("text", "") for output in outputs)
    assert any("image/png" in output.get("data", ()) for output in outputs)
    assert any("<table" in output.get("data", {}).get("text/html", "") for output in outputs)
