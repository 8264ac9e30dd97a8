"""Which columns of a limit table hold its frequencies and its levels."""

import re

from tailwave.core.units import alike, known_unit, scale_of
from tailwave.errors import InputError
from tailwave.readers.tables import Column, Table
from tailwave.readers.tables.vocabulary import FREQUENCY, LEVEL, NUMBERING
from tailwave.readers.tables.words import Words, fold

START = Words("start, from, begin, von, anfang, début, desde")
STOP = Words("stop, to, end, bis, ende, fin, hasta")
_ENDS = Words(START.listed, STOP.listed)
_SIDES = {"upper": Words("upper, max, maximum, usl"), "lower": Words("lower, min, minimum, lsl")}
_EDGES = Words(_ENDS.listed, *(side.listed for side in _SIDES.values()), "lo, low, hi, high, 1, 2")
_LIMIT = Words("limit*, lim, grenzwert*, spec, mask, upper, lower, usl, lsl, предел, 限值, 限度値")
_BANDWIDTH = Words("rbw, vbw, bw, ifbw, bandwidth, bandbreite, step, span, resolution")
_MARGIN = Words("margin*, marge, delta, diff, difference, over limit, exce*, headroom, abstand")
_ASIDE = Words(
    _BANDWIDTH.listed,
    "dist*, height, angle, azimuth, time, dwell, corr*, factor, transd*, note*, remark*, comment*",
)
_LABEL = Words(NUMBERING.listed, "band, class, row, point, segment, range")
_MEASURED = Words("meas*, reading, result, trace, hold, maxhold, maxpeak, max peak, messwert")
_DETECTOR = Words(_MEASURED.listed, "peak, pk, qp, qpk, quasi*, av, avg, cav, average, rms")
# Each is taken out of a header before the next is sought. The receiver has none of the first.
_DETECTORS = {
    "": Words("peak to peak, peak peak, pk pk, rms av*"),
    "quasi-peak": Words("qp, qpk, q p, q peak, qpeak, quasi peak, quasi pk, quasi spitze*, quasi*"),
    "peak": Words("peak, pk, maxpeak, spitze*"),
    "average": Words("av, ave, avg, cav, average, mittelwert"),
}


def starts_as_number(text: str) -> bool:
    return re.match(r"[<>≤≥=\s]*[-+−–]?[.,]?\d", text) is not None


def _is_frequency(column: Column) -> bool:
    said = [scale_of(text, ["Hz"]) for text in (column.header, column.under)]
    hertz = any(alike(each.unit, ["Hz"]) and not each.unread for each in said)
    in_cells = any(re.fullmatch(r"(?i)[\d.,\s]+[kmg]?hz", text) for text in column.texts()[:3])
    name = _EDGES.removed(column.name)
    named = name == "f" or "freq" in name or FREQUENCY.are(name)
    numeric = any(map(starts_as_number, column.texts()))
    return (hertz or in_cells or named) and numeric and not _BANDWIDTH.within(column.name)


def frequency_columns(table: Table) -> list[Column]:
    """One, or a start and a stop."""
    found = [column for column in table.columns if _is_frequency(column)]
    if len(found) < 2 and (ends := [c for c in table.columns if _ENDS.are(c.name)]):
        found = [c for c in table.columns if c in found or (c in ends and not c.header_unit)]
    if not found and len(table.columns) == 2:
        found = [table.columns[0]]
    if len(found) > 2 and len(edges := [c for c in found if _EDGES.within(c.name)]) == 2:
        found = edges
    if len(found) not in (1, 2):
        raise InputError(
            f"{table.path}: needs one column of frequencies, such as 'frequency (MHz)', or a start "
            f"and a stop, and has {len(found)}."
        )
    return found


def are_edges(frequencies: list[Column]) -> bool:
    """Whether their names say that they are those of bands."""
    return any(_EDGES.within(column.name) for column in frequencies)


def _is_aside(column: Column) -> bool:
    """Whether it is a margin, a distance, a bandwidth or a numbering."""
    if _MARGIN.within(column.name) or _LABEL.are(column.header):
        return True
    other = _ASIDE.within(column.name) or alike(known_unit(column.header_unit), ["m", "s"])
    return other and not _LIMIT.within(column.name)


def may_be_levels(table: Table, frequencies: list[Column]) -> list[Column]:
    numeric = [
        column
        for column in table.columns
        if column not in frequencies
        and (any(map(starts_as_number, column.texts())) or fold(column.name) == "limit")
    ]
    return [column for column in numeric if not _is_aside(column)] or numeric


def _names(side: str, column: Column) -> bool:
    """A "low limit" is a lower one, and a "limit at low power" need not be."""
    rest = LEVEL.removed(_LIMIT.removed(column.name))
    return _SIDES[side].within(column.name) or rest == {"upper": "high", "lower": "low"}[side]


def _with_its_stop(found: list[Column]) -> list[Column] | None:
    """The only one, or the levels at the start and at the stop of each band."""
    if len(found) == 2 and len({_ENDS.removed(column.header) for column in found}) == 1:
        for start, stop in (found, found[::-1]):
            if START.within(start.name) and STOP.within(stop.name):
                return [start, stop]
    return found if len(found) == 1 else None


def detector_named(column: Column) -> str | None:
    """If its header names one, and no other."""
    text, found = f"{column.header} {column.under}", []
    for detector, words in _DETECTORS.items():
        found += [detector] * words.within(text)
        text = words.removed(text)
    return found[0] or None if len(found) == 1 else None


def _on_side(columns: list[Column], side: str) -> list[Column]:
    opposite = "lower" if side == "upper" else "upper"
    return [c for c in columns if _names(side, c) or not _names(opposite, c)]


def _unnamed(table: Table, column: Column, limits: list[Column]) -> str:
    """Beside a column that is called a limit, one that is not may have been measured."""
    return (
        f"{table.path.name}: column '{column.header}' is taken to be a limit too, which its name "
        "does not say. Add 'limit' to that name, or choose a column in [limit]."
    ) * (bool(limits) and column not in limits)


def by_detector(
    table: Table, frequencies: list[Column], side: str
) -> dict[str, tuple[list[Column], str]]:
    """As `level_columns` for each detector, if the levels are limits for several. Else empty."""
    own = _on_side(may_be_levels(table, frequencies), side)
    limits = [column for column in own if _LIMIT.within(column.name)]
    measured = any(_MARGIN.within(column.name) for column in table.columns)
    measured |= any(_MEASURED.within(column.name) for column in own)
    for columns in ([] if measured else own, limits):
        groups: dict[str, list[Column]] = {}
        for column in columns:
            groups.setdefault(detector_named(column) or "", []).append(column)
        chosen = {key: pair for key, group in groups.items() if (pair := _with_its_stop(group))}
        if "" not in groups and len(chosen) == len(groups) > 1:
            return {key: (pair, _unnamed(table, pair[0], limits)) for key, pair in chosen.items()}
    return {}


def level_columns(table: Table, frequencies: list[Column], side: str) -> tuple[list[Column], str]:
    """The column of levels, or a start and a stop, and the doubt about that choice, if any."""
    columns = may_be_levels(table, frequencies)
    if not columns:
        raise InputError(
            f"{table.path}: has no column of levels. Add one beside the frequencies, or name it "
            'with column = "…" in [limit].'
        )
    own = _on_side(columns, side)
    limits = [column for column in own if _LIMIT.within(column.name)]
    for named in ([column for column in limits if fold(column.name) == side], limits):
        if chosen := _with_its_stop(named):
            return chosen, ""
    # Beside a margin, a level is as likely one that was measured.
    margin = any(_MARGIN.within(column.name) for column in table.columns)
    own = [column for column in own if limits or not Words("typ*, nom*").are(column.name)] or own
    chosen = _with_its_stop(own or columns)
    if chosen and own and not margin and not _MEASURED.within(chosen[0].name):
        return chosen, ""
    likely = [c for c in own if not _DETECTOR.within(c.name) and not limits]
    sided = [c for c in likely if _names(side, c)]
    if not chosen or (margin and not likely) or _MARGIN.within(chosen[0].name):
        chosen = _with_its_stop(sided or [c for c in likely if LEVEL.within(c.name)])
    if chosen:
        return chosen, (
            f"{table.path.name}: column '{chosen[0].header}' is taken to be the {side} limit, "
            f'which its name does not say. If so, set column = "{chosen[0].header}" in [limit].'
        )
    rivals = (limits or columns)[:4]
    could = "could each be the limit" if len(rivals) > 1 else "may be a measurement and no limit"
    raise InputError(
        f"{table.path}: column{'s' * (len(rivals) > 1)} "
        f"{' and '.join(repr(c.header) for c in rivals)} {could}. Choose in [limit], as with "
        f'column = "{rivals[0].header}".'
    )


def called(table: Table, frequencies: list[Column], name: str) -> list[Column]:
    """The column that the user chose, or the two that are its start and its stop."""
    columns = [column for column in table.columns if column not in frequencies]
    ends = [c for c in columns if _ENDS.removed(scale_of(c.header).name) == fold(name)]
    if len(ends) == 2 and (pair := _with_its_stop(ends)):
        return pair
    header = (ends[0] if len(ends) == 1 and not table.find(name) else table.column(name)).header
    if not (chosen := [column for column in columns if column.header == header]):
        raise InputError(f"{table.path}: column '{header}' holds the frequencies. Name the levels.")
    return chosen
