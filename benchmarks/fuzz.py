"""Damages our own sample files at random, and gives them to every parser.

    python -m benchmarks.fuzz [--inputs 20000] [--seed 1] [TARGET...]

An input must give a result or a clear error. Any other exception, any warning, more than
`MOST_SECONDS` of CPU or more than `MOST_MEMORY` is a finding, and is kept in the folder that is
printed. The tests run a few hundred inputs of the same kind.
"""

import argparse
import io
import random
import re
import resource
import signal
import subprocess
import tempfile
import time
import traceback
import warnings
from functools import cache, partial
from pathlib import Path

import openpyxl

from tailwave.campaign.model import load_campaign
from tailwave.campaign.output import Output
from tailwave.core.outcome import Outcome, SolveError
from tailwave.core.units import quantity
from tailwave.engine.study import new_study
from tailwave.errors import InputError
from tailwave.exchange.imports import import_solves
from tailwave.measurement.channel import Channel
from tailwave.readers.bench.reading import read_thresholds
from tailwave.report.result_file import findings
from tailwave.solvers.command.reading import Reading
from tailwave.solvers.command.results import read
from tailwave.solvers.nec.deck import parse, without_comments
from tailwave.solvers.nec.limits import broken_limits
from tailwave.solvers.nec.listing import cases_in, fault_in
from tailwave.solvers.nec.outputs import outputs_of, quantities
from tailwave.solvers.templates import Template
from tests.formats.samples import IMPORTS, SAMPLES, as_bytes

MOST_SECONDS = 5
MOST_MEMORY = 2 << 30
DECK = Path(__file__).parents[1] / "tests/formats/seeds/whip.nec"
WORDS = [
    *["0", "-1", "1e999", "-1e999", "1e308", "1e-320", "nan", "inf", "99999999999", "999999"],
    *["1,5", "1.2.3", "1+2i", "9^9^9", "1/0", "dB", "Hz", "mm", "0x1", "1_0"],
    *"-.e\"'()[]{}=#%@;,/*\\$²٣µ° \t\n\r\0\ufeff",
    *("", "9" * 5000, "(" * 500),
]
_TOKEN = re.compile(rb"[-+]?[\d.]+(?:[eE][-+]?\d+)?|[A-Za-z]+")
INPUTS = {"slot": {"distribution": "uniform", "low": 36, "high": 44, "unit": "mm"}}
ANALYSIS = {"probability": 0.9, "budget": 40, "method": "monte-carlo"}


def damaged(data, others, draw):
    """`data` after one to three slips, of the kinds that editors, disks and people make."""
    for _ in range(draw.choice([1, 1, 2, 3])):
        at, lines = draw.randrange(len(data) + 1), data.split(b"\n")
        word, row = draw.choice(WORDS).encode(), draw.randrange(len(lines))
        tokens, kind = list(_TOKEN.finditer(data[:20_000])), draw.randrange(11)
        if kind < 3 and tokens:
            token = draw.choice(tokens)
            data = data[: token.start()] + word + data[token.end() :]
        elif kind == 3:
            data = data[:at]
        elif kind == 4:
            data = data[:at] + data[at + draw.randrange(1, 40) :]
        elif kind == 5:
            data = data[:at] + draw.randbytes(1) + data[at + 1 :]
        elif kind == 6:
            data = b"\n".join(lines[:row] + lines[row + 1 :])
        elif kind == 7:
            data = b"\n".join([*lines[:row], draw.choice(lines), *lines[row:]])
        elif kind == 8:
            other = draw.choice(others)
            data = data[:at] + other[draw.randrange(len(other)) :]
        elif kind == 9:
            # A long repeat shows any pattern whose time grows faster than its input.
            data = data[:at] + data[at : at + draw.choice([1, 2, 9])] * 5000 + data[at:]
        else:
            data = data[:at] + word + data[at:]
    return data


def _result(keys, output, path):
    found = read(Reading(file=path.name, **keys), path.parent, {"x": (2.0, None)})[0]
    units = {each.name: each.unit for each in found if each.unit is not None}
    Channel(Output(**output), {}).stress(
        [Outcome({each.name: each.value for each in found}, units)]
    )


def _import(output, path):
    given = {"inputs": INPUTS, "solver": {"kind": "table"}, "output": output, "analysis": ANALYSIS}
    import_solves(new_study(given), path)


def _table(use, path):
    """As the thresholds of a bench, as measured parts, or as a limit line."""
    given = {"inputs": INPUTS, "solver": {"kind": "table"}, "analysis": ANALYSIS}
    if use == "thresholds":
        read_thresholds(path, "mA")
    elif use == "parts":
        given["inputs"] = {"C": {"data": str(path), "unit": "pF", "distribution": "normal"}}
        load_campaign(given)
    else:
        load_campaign(given | {"limit": {"upper": str(path), "unit": "dBuV"}})


def _deck(path):
    deck = parse(path.name, without_comments(path.read_text("latin-1")), {"h": 0.4})
    broken_limits(deck), quantities(deck, [], 50.0), str(deck)


def _listing(path):
    deck, text = parse(DECK.name, without_comments(DECK.read_text()), {}), path.read_text("latin-1")
    if not fault_in(text) and (cases := cases_in(text, deck)):
        outputs_of(quantities(deck, [], 50.0), cases, 1.0, None)


def _workbook():
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in [["slot (mm)", "I (mA)"], [38, 1.5], [40, "=1+1"]]:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def _nec_listing():
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "in").write_text(str(parse(DECK.name, without_comments(DECK.read_text()), {})))
        subprocess.run(["nec2c", "-i", "in", "-o", "out"], cwd=folder, check=True)
        return Path(folder, "out").read_bytes()


def _text(use):
    return lambda path: use(path.read_text("utf-8", "replace"))


@cache
def seeds(target):
    """Each seed of `target` as the name of its file, its content, and what parses it."""
    if target == "results":
        return [(n, c, partial(_result, keys, out)) for n, c, keys, out, *_ in SAMPLES.values()]
    if target == "check":
        return [(name, content, findings) for name, content, *_ in SAMPLES.values()]
    if target == "import":
        listed = [(n, c, partial(_import, output)) for n, c, output, _ in IMPORTS.values()]
        return [*listed, ("s.xlsx", _workbook(), partial(_import, {}))]
    if target == "tables":
        parts = "board;C (pF)\n" + "".join(f"B{n};1,{40 + n * 7 % 13}\n" for n in range(12))
        return [
            (
                "t.csv",
                "unit,passed,failed\n1,24,28\n2,20,24\n3,40,\n",
                partial(_table, "thresholds"),
            ),
            (
                "t.csv",
                "Bench 2\nlevel [mA]\tresult\n>20\tok\n18.5\tfail\n",
                partial(_table, "thresholds"),
            ),
            ("t.csv", parts, partial(_table, "parts")),
            ("t.csv", "f (MHz),limit (dBuV)\n0.15,66\n0.5,56\n30,60\n", partial(_table, "limit")),
        ]
    if target == "nec-decks":
        return [("d.nec", DECK.read_bytes(), _deck)]
    if target == "nec-listings":
        return [("d.out", _nec_listing(), _listing)]
    fill = _text(lambda text: Template("t", text).fill({"a": 2.5, "n": 3}))
    return [
        ("e", "{{ max(a, 2) ^ 2 / sqrt(n) - round(a * pi) % 4 }}", fill),
        ("e", 'L {{ a / 2:12.5E }} {{ n }} {{ "{{" }}', fill),
        ("e", "4.7e3 mV/m", _text(partial(quantity, unit="dBuV/m"))),
        ("e", "-30 dBm/MHz", _text(partial(quantity, unit="W/Hz"))),
    ]


TARGETS = ("results", "check", "import", "tables", "nec-decks", "nec-listings", "expressions")


def inputs(target, count, seed):
    """`count` damaged files, each with its name and its parser."""
    listed, draw = seeds(target), random.Random(f"{target} {seed}")
    contents = [as_bytes(content) for _, content, _ in listed]
    for number in range(count):
        name, _, parser = listed[number % len(listed)]
        yield name, damaged(contents[number % len(listed)], contents, draw), parser


def accepted(parser, path):
    """Whether it gives a result. Anything but a result or a clear error is raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            parser(path)
        except (InputError, SolveError):
            return False
    return True


class _TooSlow(BaseException):
    pass


def _too_slow(*_):
    raise _TooSlow


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", default=TARGETS)
    parser.add_argument("--inputs", type=int, default=20_000)
    parser.add_argument("--seed", type=int, default=1)
    given, folder = parser.parse_args(), Path(tempfile.mkdtemp(prefix="tailwave-fuzz-"))
    resource.setrlimit(resource.RLIMIT_DATA, (MOST_MEMORY, MOST_MEMORY))
    signal.signal(signal.SIGVTALRM, _too_slow)
    print("| Target | Inputs | Results | Findings | Slowest |\n|---|---|---|---|---|")
    places = set()
    for target in given.targets:
        results, found, slowest = 0, 0, 0.0
        for number, (name, data, use) in enumerate(inputs(target, given.inputs, given.seed)):
            (folder / name).write_bytes(data)
            start = time.process_time()
            signal.setitimer(signal.ITIMER_VIRTUAL, MOST_SECONDS)
            try:
                results += accepted(use, folder / name)
            except (Exception, _TooSlow) as error:
                signal.setitimer(signal.ITIMER_VIRTUAL, 0)
                frames = traceback.extract_tb(error.__traceback__)
                last = [frame for frame in frames if "/tailwave/" in frame.filename][-1:] or frames
                found, place = (
                    found + 1,
                    f"{last[-1].filename}:{last[-1].lineno} {type(error).__name__}",
                )
                if place not in places:
                    places.add(place)
                    kept = (folder / name).rename(folder / f"{target}-{number}-{name}")
                    print(f"{place}: {str(error)[:100]} ({kept})", flush=True)
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            slowest = max(slowest, time.process_time() - start)
        print(
            f"| {target} | {given.inputs:,} | {results:,} | {found} | {slowest:.2f} s |", flush=True
        )
    raise SystemExit(bool(places))


if __name__ == "__main__":
    main()
