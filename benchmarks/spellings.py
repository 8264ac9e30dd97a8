"""Writes one known campaign's limit, result, bench and import in many ways.

    python -m benchmarks.spellings [--files 10000] [--seed 0]

Every file says the same, in other units and words, with other columns, notes, blanks or a short
sweep. Each must give the clean answer, or name the cause in a refusal or a proviso. One that gives
another number is printed. The tests run a few hundred of the same kind.
"""

import argparse
import math
import random
import tempfile
from collections import Counter
from contextlib import chdir
from pathlib import Path

import numpy as np

from tailwave.engine import stages
from tailwave.engine.study import new_study
from tailwave.errors import TailwaveError
from tailwave.exchange.imports import import_solves
from tailwave.methods.rounds import Round
from tailwave.results.provisos import provisos

SAME, NAMED, OTHER = "the clean answer", "the cause named", "another number"
F = [30e6, 50e6, 80e6, 120e6, 180e6, 230e6, 400e6, 600e6, 1000e6]
LINE = [(30e6, 40), (230e6, 40), (230e6, 47), (1000e6, 47)]
THRESHOLDS = [51.5, 54.0, 55.5, 56.0, 57.5, 58.0, 60.5, 63.0]
POINTS = [-1.0, -0.25, 0.5, 1.5]

HERTZ = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}
LEVELS = {  # each from dBuV/m
    **dict.fromkeys(
        ["dBuV/m", "dBµV/m", "dBμV/m", "dB(µV/m)", "dB(uV/m)", "dBuV_m", "dB µV/m", "dbuv/m"], float
    ),
    "dBV/m": lambda db: db - 120,
    "dBmV/m": lambda db: db - 60,
    **dict.fromkeys(["uV/m", "µV/m", "uV_per_m"], lambda db: 10 ** (db / 20)),
    "mV/m": lambda db: 10 ** (db / 20 - 3),
    **dict.fromkeys(["V/m", "V_per_meter"], lambda db: 10 ** (db / 20 - 6)),
}
FORMS = ["{} ({})", "{} [{}]", "{} {}", "{}_{}", "{} / {}", "{} in {}", "{}, {}", "{}({})"]
FREQUENCIES = ["Frequency", "frequency", "Freq", "f", "FREQ"]
NOTES = ["", "", "checked", "see plan", "repeat of 3 May"]
TITLES = ["Radiated emissions, unit 7", "# exported from the lab's sheet", "Project: motor drive"]


def field(a, f):
    """In dBuV/m."""
    return 30 + 2 * a + 14 / (1 + (math.log(f / 120e6) / 0.3) ** 2)


def excess(a):
    return max(field(a, f) - (40 if f <= 230e6 else 47) for f in F)


def frequencies(draw, values):
    unit = draw.choice([*HERTZ])
    header = draw.choice(FORMS).format(draw.choice(FREQUENCIES), unit)
    return header, [f / HERTZ[unit] for f in values]


def levels(draw, names, values):
    unit = draw.choice([*LEVELS])
    return draw.choice(FORMS).format(draw.choice(names), unit), [*map(LEVELS[unit], values)]


def write(path, draw, columns, extras, blank=None):
    """`extras` may be added. The column `blank` may lose a cell."""
    size = len(columns[0][1])
    if blank is not None and draw.random() < 0.08:
        columns[blank][1][draw.randrange(size)] = ""
    extras = [*extras, ("Notes", [draw.choice(NOTES) for _ in range(size)])]
    columns = columns + [column for column in extras if draw.random() < 0.25]
    if draw.random() < 0.4:
        draw.shuffle(columns)
    separator, point = draw.choice([(",", "."), (",", "."), (";", ","), (";", "."), ("\t", ".")])

    def cell(value):
        text = value if isinstance(value, str) else f"{value:.10g}".replace(".", point)
        return f'"{text}"' if separator in text else text

    rows = zip(*([header, *cells] for header, cells in columns), strict=True)
    lines = [separator.join(map(cell, row)) for row in rows]
    if draw.random() < 0.15:
        lines.insert(draw.randrange(1, len(lines) + 1), "")
    if draw.random() < 0.2:
        lines[:0] = [draw.choice(TITLES), *[""] * draw.randrange(2)]
    text = draw.choice(["\n", "\r\n"]).join([*lines, ""])
    path.write_bytes(text.encode(draw.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"])))


def campaign(**tables):
    return {
        "inputs": {"a": {"distribution": "normal", "mean": 0, "std": 1}},
        "solver": {"kind": "python", "function": lambda a: (F, [field(a, f) for f in F])},
        "output": {"unit": "dBuV/m"},
        "limit": {"upper": LINE, "unit": "dBuV/m"},
        "analysis": {"kind": "failure", "method": "monte-carlo", "budget": 100},
    } | tables


def solved(study, a):
    study.store.add_round(Round("random", "", np.array([[a]])))
    for key, point in stages.pending(study).items():
        stages.record(study, key, *study.solver.solve([point], Path("solves")))
    return study


def limit(path, draw):
    f, db = zip(*LINE, strict=True)
    names = ["Limit", "limit", "Level", "QP Limit", "Limit QP", "upper"]
    measured = [("MaxPeak (dBuV/m)", [61, 58, 57, 66]), ("Margin (dB)", [-21, -18, -10, -19])]
    columns = [frequencies(draw, f), levels(draw, names, db)]
    write(path, draw, columns, [*measured, ("No.", [1, 2, 3, 4])], blank=1)
    study = solved(new_study(campaign(limit={"upper": str(path)})), 0.5)
    return study, study.assessment().stress, [excess(0.5)]


def _swept(draw):
    return F[: draw.randrange(2, len(F))] if draw.random() < 0.1 else F


def result(path, draw):
    f, name = _swept(draw), draw.choice(["E", "Level", "field", "E field"])
    columns = [frequencies(draw, f), levels(draw, [name], [field(0.5, each) for each in f])]
    extras = [("Phase (deg)", [10.0 * k for k in range(len(f))]), ("Index", [*range(len(f))])]
    write(path, draw, columns, extras, blank=1)
    read = {"file": "out.csv"} | ({"column": columns[1][0]} if draw.random() < 0.5 else {})
    solver = {
        "kind": "command",
        "command": ["env", "A={{ a }}", "cp", path.name, "out.csv"],
        "read": read,
    }
    with chdir(path.parent):
        study = solved(new_study(campaign(solver=solver | {"retries": 0})), 0.5)
    return study, study.assessment().stress, [excess(0.5)]


def bench(path, draw):
    names = ["threshold", "Threshold", "Failure level", "Immunity threshold"]
    size = len(THRESHOLDS)
    extras = [("Serial", [f"A{k}" for k in range(size)]), ("Temp (°C)", [21, 22] * (size // 2))]
    write(path, draw, [levels(draw, names, THRESHOLDS)], extras)
    sheet = {"data": str(path), "family": "lognormal"}
    study = new_study(campaign(limit=None, susceptibility=sheet))
    found = study.problem.susceptibility
    # Half of the units fail at the mean of the levels in dB.
    return study, found.central(np.array([np.mean(THRESHOLDS)])), [0.5]


def imported(path, draw):
    sweeps = [F] * (len(POINTS) - 1) + [_swept(draw)]
    draw.shuffle(sweeps)
    a, f = zip(*((a, f) for a, own in zip(POINTS, sweeps, strict=True) for f in own), strict=True)
    columns = [("a", [*a]), frequencies(draw, f), levels(draw, ["E", "Level"], map(field, a, f))]
    write(path, draw, columns, [("Run", [POINTS.index(each) + 1 for each in a])], blank=2)
    study = new_study(campaign(solver={"kind": "table"}))
    intake = import_solves(study, path)
    if intake.skipped:
        raise TailwaveError(f"left out: {intake.skipped}")
    stress, right = study.assessment().stress, [*map(excess, POINTS)]
    # An earlier solve that falls short is not used.
    short = np.array([own != F for own in sweeps])
    return study, np.where(short & np.isnan(stress), right, stress), right


KINDS = {"limit": limit, "result": result, "bench": bench, "import": imported}


def trial(kind, seed, folder):
    """What became of one file, and in which words."""
    path = folder / f"{kind}.csv"
    try:
        study, found, right = KINDS[kind](path, random.Random(f"{kind} {seed}"))
    except TailwaveError as error:
        return NAMED, str(error)
    if doubts := provisos(study, study.assessment()):
        return NAMED, doubts[0].text
    same = np.shape(found) == np.shape(right) and np.allclose(found, right, 0, 0.02)
    return (SAME, "") if same else (OTHER, f"{found} for {right} from {path.read_bytes()[:300]}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=10_000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--causes", action="store_true", help="print the causes that are named")
    options = parser.parse_args()
    print(f"| File | {SAME} | {NAMED} | {OTHER} |\n|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for kind in KINDS:
            counts = Counter()
            for seed in range(options.seed, options.seed + options.files // len(KINDS)):
                outcome, words = trial(kind, seed, Path(scratch))
                counts[outcome] += 1
                if outcome == OTHER or (words and options.causes):
                    print(kind, seed, outcome, words.replace(scratch, ""))
            print(f"| {kind} | {counts[SAME]:,} | {counts[NAMED]:,} | {counts[OTHER]:,} |")


if __name__ == "__main__":
    main()
