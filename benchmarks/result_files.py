"""The time and memory of reading a solver's result, at a tenth of the largest size and near it."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

from tailwave.solvers.command.reading import Reading
from tailwave.solvers.command.results import read
from tests.formats.samples import AC, COMSOL, GHZ, as_bytes, cst, feko, ngspice

MEGABYTES = (9.5, 95)
TRIAL_ROWS = 10_000
FAR = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)"]


def _lines(rows, separator):
    return "".join(f"{f!r}{separator}{a!r}{separator}{b!r}\n" for f, a, b in rows)


def _spice(rows, binary):
    return ngspice("AC Analysis", AC[:2], [[f, complex(a, b)] for f, a, b in rows], binary)


FORMATS = {
    "CST": lambda rows: cst(("w=1", [GHZ, "S2,1 [Re]", "S2,1 [Im]"], rows)),
    "HFSS": lambda rows: '"Freq [GHz]","re(V1) [mV]","im(V1) [mV]"\n' + _lines(rows, ","),
    "FEKO": lambda rows: feko(
        "Far field", FAR, {"Theta": len(rows), "Phi": 1}, [(1e8, [[t, 0, *e] for t, *e in rows])]
    ),
    "COMSOL": lambda rows: f"{COMSOL}% freq (MHz)    a (V)    b (V)\n" + _lines(rows, "    "),
    "ngspice, ASCII": lambda rows: _spice(rows, False),
    "ngspice, binary": lambda rows: _spice(rows, True),
}


def write(name, megabytes, path):
    def content(count):
        values = np.random.default_rng(0).uniform(size=(count, 2))
        return as_bytes(FORMATS[name](np.c_[np.linspace(1, 9, count), values].tolist()))

    path.write_bytes(content(round(megabytes * 1e6 / len(content(TRIAL_ROWS)) * TRIAL_ROWS)))


def measure(path):
    start = time.process_time()
    assert read(Reading(file=path.name), path.parent, {})[0]
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    return f"{time.process_time() - start:.1f} s, {peak:.2f} GB"


def main():
    print("| Format | {} MB | {} MB |\n|---|---|---|".format(*MEGABYTES))
    # A process for each step, so that each has a peak of its own.
    fresh = multiprocessing.get_context("forkserver")
    fresh.set_forkserver_preload([read.__module__])
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, fresh, max_tasks_per_child=1) as apart,
    ):
        path = Path(folder, "result.txt")
        for name in FORMATS:
            cells = []
            for megabytes in MEGABYTES:
                apart.submit(write, name, megabytes, path).result()
                cells.append(apart.submit(measure, path).result())
            print("|", " | ".join([name, *cells]), "|", flush=True)


if __name__ == "__main__":
    main()
