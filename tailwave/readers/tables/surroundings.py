"""A column's unit wherever it stands: in its header, in a column of its own, or in a title."""

import math
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from tailwave.core.units import alike, convert, is_decibel, known_unit, scale_of, spell_unit
from tailwave.core.units.amplitudes import split_amplitude
from tailwave.errors import InputError
from tailwave.readers.tables.column import Column
from tailwave.readers.tables.numerals import is_number
from tailwave.readers.tables.vocabulary import INCIDENTAL, UNIT
from tailwave.readers.tables.words import fold

_MOST_SPELLINGS = 12
_TOKEN = re.compile(r"dB\([^()]*\)|[A-Za-zµμΩΩ][A-Za-zµμΩΩ/]*(?:\^2|²)?(?![\w-])")
_CUE = re.compile(r"(?:(?<![a-z])(?:in|en|em|w|i|в)\s+|[\[(（]\s*)$", re.I)
_FACTOR = re.compile(r"(?<!\w)(?<!\d )[x×] ?1(?:000|e|0\^)\S*")
_CLAUSE = re.compile(r"[;,.]\s+|\s+(?:and|und|et|y)\s+")


def holds_units(column: Column) -> bool:
    """Whether its cells are units. Single letters may be serials, or V and H a polarisation."""
    texts = set(column.cells) - {"", "-"}
    if not 0 < len(texts) <= _MOST_SPELLINGS or any(map(is_number, texts)):
        return False
    units = {str(text) for text in texts if known_unit(str(text).strip("[]()"))}
    if UNIT.within(column.header) or not column.header:
        return 2 * len(units) >= len(texts) and "B" not in texts
    longer = any(len(unit) > 1 and unit != unit.upper() for unit in units)
    return units == texts and longer and not INCIDENTAL.within(column.header)


def _spelled(units: Column) -> set[str]:
    return {str(known_unit(text.strip("[]()"))) for text in set(units.texts())} - {"None"}


def _beside(
    column: Column, columns: Sequence[Column], holding: Sequence[int], like: Sequence[str]
) -> Column | None:
    """The column of units that belongs to `column`: by its name, its place or its dimension."""
    place = next(i for i, other in enumerate(columns) if other.header == column.header)
    found = {i: columns[i] for i in holding if i != place}
    names = {fold(other.name): i for i, other in enumerate(columns) if other.name}
    owners = {i: names.get(UNIT.removed(units.header)) for i, units in found.items()}
    for i, units in found.items():
        if owners[i] == place:
            return units
    free = [i for i in found if owners[i] is None]
    fitting = [i for i in free if any(alike(unit, like) for unit in _spelled(found[i]))]
    if place + 1 in (fitting or free):
        return found[place + 1]
    if column.header_unit:
        return None
    # One that follows another column of numbers may be that column's alone.
    nearest = min(fitting, key=lambda i: (i < place, abs(i - place)), default=None)
    return None if nearest is None else found[nearest]


def _declared(clause: str) -> Iterator[str]:
    """The units in a text that follow no number: "in kV/m" declares one, and "200 V/m" does not."""
    for match in _TOKEN.finditer(clause):
        before, after, typed = clause[: match.start()], clause[match.end() :], match[0]
        if re.search(r"\d\s*$|[A-Za-z-]$", before):
            continue
        longer = [f"{typed} {word}" for word in after.strip(" ()").split()[:1]]
        unit = next(filter(None, map(known_unit, [*longer, typed])), None)
        last = " ".join(fold(before).split()[-1:])
        cued = bool(_CUE.search(before)) or UNIT.within(last)
        ends = not re.match(r"\s*\w", after)
        # Without a cue, MM may be initials and "mil" a standard.
        plain = "/" in typed or typed not in (typed.upper(), typed.lower(), typed.title())
        if unit and (plain or (cued and (ends or len(typed) > 1))):
            yield unit


def titled_unit(column: Column, titles: Sequence[str], like: Sequence[str]) -> str:
    """The unit of the dimension of `like` that the titles declare; empty if none."""
    clauses = [clause for title in titles for clause in _CLAUSE.split(title)]
    found = [(u, clause) for clause in clauses for u in _declared(clause) if alike(u, like)]
    named = [(u, clause) for u, clause in found if f" {fold(column.name)} " in f" {fold(clause)} "]
    general = [(u, clause) for u, clause in found if not INCIDENTAL.within(clause)]
    units = sorted({unit for unit, _ in named or general or found})
    if len(units) > 1:
        raise InputError(
            f"{column.path}: column '{column.header}' may be in {' or in '.join(units)}, by the "
            f"text around the table. Add the unit to its name: '{column.header} ({units[0]})'."
        )
    return "".join(units)


def _is_same(typed: str, unit: str) -> bool:
    with suppress(InputError):
        own = split_amplitude(spell_unit(typed) or "")[0]
        return convert(2.0, own, split_amplitude(unit)[0]) == 2.0
    return False


def _worded(column: Column, like: Sequence[str]) -> Column:
    """With all that its header says, and not only the unit at its end."""
    under = f" ({column.under})" if column.under else ""
    own, scale = column.header_unit, scale_of(column.header + under, like)
    if len(own) > 2 and re.search(r"[*·^(]|/.*/", own):
        with suppress(InputError):
            if spell_unit(own) and not known_unit(own):
                return column  # One of many parts, such as mV/sqrt(Hz).
    if scale.unit and not _is_same(own, scale.unit):
        own = scale.unit
    elif not scale.unit and len(own) == 1 and scale.name.endswith(f" {own}") and known_unit(own):
        own = "" if alike(known_unit(own), like) else own  # Class A
    if math.isnan(scale.factor) or (scale.factor != 1 and is_decibel(own)):
        raise InputError(
            f"{column.path}: column '{column.header}': the numbers may have been multiplied by its "
            "factor, or have yet to be. Put the factor into the unit, as in (mV) or (1e-3 V)."
        )
    read = [own] if own else like[:1] if len(like) == 1 else []
    unread = [word for word in scale.unread if not any(_is_same(word, unit) for unit in read)]
    return replace(column, header_unit=own, factor=scale.factor, unread=tuple(unread))


def with_unit(
    column: Column,
    columns: Sequence[Column],
    holding: Sequence[int],
    titles: Sequence[str],
    like: Sequence[str],
) -> Column:
    """`column`, with the unit that the rest of the table gives it. See `Table.with_unit`.
    `holding` are the places of the `columns` that hold units."""
    if not column.header_unit and column.header.endswith((")", "]")):
        # It was asked for by its whole header, whose brackets may yet hold a unit.
        original = next(other for other in columns if other.header == column.header)
        if alike(known_unit(original.header_unit), like):
            column = replace(column, header_unit=original.header_unit)
    column = _worded(column, like) if like else column
    units = _beside(column, columns, holding, like) if holding else None
    if units is None:
        if column.header_unit:
            return column
        factors = [match[0] for match in map(_FACTOR.search, titles) if match]
        unit = titled_unit(column, titles, like)
        return replace(column, header_unit=unit, unread=(*column.unread, *factors))
    typed = [text.strip("[]()-") for text in units.texts()]
    stated = {text for text in typed if text}
    if column.header_unit and stated != {column.header_unit}:
        own = spell_unit(column.header_unit)
        if own and not any(alike(unit, [own]) for unit in _spelled(units)):
            return column
        if other := {u for u in _spelled(units) if split_amplitude(u)[0] != own != u}:
            raise InputError(
                f"{column.path}: column '{column.header}' is in {own}, but column "
                f"'{units.header}' says {min(other)}. Remove the unit that is wrong."
            )
    if len(stated) == 1:
        return replace(column, header_unit=stated.pop())
    return replace(column, row_units=tuple(typed))
