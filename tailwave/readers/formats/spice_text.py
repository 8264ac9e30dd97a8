"""SPICE's results as text: ngspice's `wrdata`, and LTspice's export of a plot."""

import re
from collections.abc import Collection
from dataclasses import replace
from itertools import groupby

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.units.grammar import NUMBER, prefix_factor
from tailwave.core.units.names import probe_unit
from tailwave.errors import InputError
from tailwave.readers.formats.names import sure_axis
from tailwave.readers.formats.series import LONGEST_NAME, Block, Series, Sheet
from tailwave.readers.formats.text import TitledNumbers, check_ending, cut_short, sections

_WRDATA = re.compile(r"(?: \S[^\n,;]*\n)?(?:[ -]\d\.\d{4,20}e[-+]\d{2,3} ){2,}\n")
_NAMED = re.compile(
    r" *(?:frequency|time) [^\n\t;\[]*(?:\b[vi]\w{0,2}|db|mag)\([^\n\t;\[]*\n *[-\d]"
)
_EXPORT = re.compile(
    r"Freq\.\t[^\n\[]*\n(?:Step Info|[^\n]*[,(])|[^\n]*\nStep Information:"
    r"|time(?:\t(?:V|Ix?|I[a-z])\([^\n\t\[]*\))+\n\d\.\d{10,}e"
)
_PAIR = re.compile(rf"([^\s=]+)=({NUMBER})(meg|[a-zµμ]?)", re.IGNORECASE)
_RUN = re.compile(r"\((?:Run|Step): (\d{1,9})/(\d{1,9})\)")


def steps(line: str, exported: bool = False) -> tuple[Series, ...]:
    """The settings of a line such as `.step c=4.7n r=1K`, with SPICE's suffixes.

    LTspice spells those that it has `exported` as on its plots: 400m, 500K, and so 1M for mega.
    """
    found = []
    for name, digits, suffix in _PAIR.findall(line[:LONGEST_NAME]):
        factor = prefix_factor(suffix, spice=not (exported and suffix == "M"))
        value = float(f"{float(digits) * factor:.15g}")
        found.append(Series(name, None, np.array([value]), si=True))
    return tuple(found)


def recognises(head: str) -> bool:
    """Whether a file that starts with `head` is one of these."""
    line = head.partition("\n")[0]
    named = len(line) < LONGEST_NAME and _NAMED.match(head)
    return bool(_WRDATA.match(head) or named or _EXPORT.match(head))


def read(text: str, wanted: Collection[str]) -> Sheet:
    """`wanted` names the vector of a file that has one and no names."""
    check_ending(text)
    if _EXPORT.match(text):
        return Sheet("LTspice export", _export(text))
    blocks = [_wrdata(section, wanted) for section in sections(text)]
    if len(blocks) > 1:
        counted = [(Series("step", None, np.array([n + 1.0])),) for n in range(len(blocks))]
        blocks = [replace(b, settings=step) for b, step in zip(blocks, counted, strict=True)]
    return Sheet("ngspice wrdata", blocks)


def _scale(name: str, values: Array) -> Series:
    return Series(name, None, values.real, axis=sure_axis(name, None) or name)


def _wrdata(section: TitledNumbers, wanted: Collection[str]) -> Block:
    """Each vector follows a copy of the scale, and a complex one takes two columns of one name."""
    names = section.titles[-1].split() if section.titles else []
    table = section.matrix(len(names or section.first.split())).real
    if not names:
        names = _unnamed(table, wanted)
    columns, at = [_scale(names[0], table[:, 0])], 0
    for name, group in groupby(names):
        count = len(list(group))
        values, at = table[:, at : at + count], at + count
        if name == names[0]:
            if (values != table[:, :1]).any():
                raise InputError(
                    "has vectors on different scales. Write each to a file of its own."
                )
        elif count > 2:
            raise InputError(f"has {count} columns '{name}'. Write each vector once.")
        else:
            vector = np.ascontiguousarray(values).view(complex if count == 2 else float)[:, 0]
            columns.append(Series(name, probe_unit(name), vector))
    return Block(tuple(columns), section.rows(len(table)))


def _unnamed(table: Array, wanted: Collection[str]) -> list[str]:
    """Without `wr_vecnames`, only the copies of the scale show where a vector starts."""
    scales = (table == table[:, :1]).all(axis=0)
    numbers = np.cumsum(scales)
    vectors = [name for name in wanted if not sure_axis(name, None)]
    scale = next((name for name in wanted if sure_axis(name, None)), "scale")
    if numbers[-1] > 1 and np.bincount(numbers).max() <= 3 and all(map(str.isdigit, vectors)):
        return [scale if first else str(n) for first, n in zip(scales, numbers, strict=True)]
    name = vectors[0] if len(vectors) == 1 else "1"
    # Three columns may also be two real vectors on a single scale.
    phasor = scale.lower().startswith("freq") and re.fullmatch(r"(?i)[vi]\([^()]*\)", name)
    if len(scales) == 2 or (len(scales) == 3 and phasor):
        return [scale, name, name][: len(scales)]
    raise InputError("does not name its columns. Put `set wr_vecnames` before wrdata.")


def _export(text: str) -> list[Block]:
    """A complex cell is `re,im` or `(dB,degrees)`, and each step has a line of its own."""
    names, blocks, run = text[: text.index("\n")].strip().split("\t"), [], None
    for section in sections(text):
        polar, paired = "dB," in section.first, names[0] == "Freq." and "," in section.first
        body = section.body
        if paired:
            body = body.replace("dB,", " ").translate(str.maketrans("(),°", "    "))
        table = (
            replace(section, body=body).matrix(2 * len(names) - 1 if paired else len(names)).real
        )
        vectors = table[:, 1:]
        with np.errstate(all="ignore"):
            if polar and paired:
                vectors = 10 ** (vectors[:, ::2] / 20) * np.exp(1j * np.radians(vectors[:, 1::2]))
            elif paired:
                vectors = vectors[:, ::2] + 1j * vectors[:, 1::2]
        columns = [Series(n, probe_unit(n), v) for n, v in zip(names[1:], vectors.T, strict=True)]
        line = section.titles[-1] if section.titles else ""
        run = _RUN.search(line)
        settings = steps(line, exported=True) if line.startswith("Step") else ()
        scale = replace(_scale(names[0], table[:, 0]), si=True)
        blocks.append(Block((scale, *columns), section.rows(len(table)), settings))
    if run and int(run[1]) == len(blocks) < int(run[2]):
        raise cut_short(f"it has {run[1]} of its {run[2]} steps")
    return blocks
