"""The outcome that stands beside a level: a result, a tick, a sign or a remark."""

import re
from dataclasses import dataclass

import numpy as np

from tailwave.core.arrays import Array
from tailwave.errors import InputError
from tailwave.readers.bench.headings import mostly_numbers, without_frequency
from tailwave.readers.bench.meanings import DAMAGE, Said, are_spared, meaning, verdict
from tailwave.readers.bench.sheet import BenchSheet
from tailwave.readers.tables import Column
from tailwave.readers.tables import vocabulary as words
from tailwave.readers.tables.surroundings import holds_units
from tailwave.readers.tables.ticks import BLANKS, TICKS, flags, ticks_of
from tailwave.readers.tables.words import Words, fold

_SIGNS = {
    **dict.fromkeys([">", ">=", "≥", "right", "right censored"], Said.SURVIVED),
    **dict.fromkeys(["<", "<=", "≤", "left", "left censored"], Said.FAILED_AT_ONCE),
    **dict.fromkeys(["=", "", "none", "exact", "no", "uncensored", "observed"], Said.FAILED),
}
_PROGRESS = Words("ok, done, complete*, finished, tested, valid, measured, fertig, erledigt")
_RESULT = Words("result*, outcome, verdict, ergebnis*, résultat*, 结果, 結果, 判定")
_SYMPTOM = Words(
    "mode, type, symptom*, effect, observ*, behavio*, reaction, response, fehlerbild, fehlerart"
)
_ANY_FAILURE = Words(
    "fail*, upset*, event, no go, ausf*, ausgefallen, défaill*, échec, fall*, отказ, 失效, 故障"
)
_PLAIN_FLAG = Words(
    _ANY_FAILURE.listed,
    words.SURVIVED.listed,
    words.NOT.listed,
    "y, yes, is, has, did, unit, dut, eut, right, flag, observed, occurred, ja, nein, oui",
)
FEWEST_TIES = 3


@dataclass(frozen=True)
class RowLevels:
    """Each row's level, (rows,), and whether no row at its frequency has a higher one.

    `applied` tells that the header names a level that was applied, and no threshold; `logged`
    that a unit has several rows under one condition; `stepped` that rows have passed and failed.
    """

    value: Array
    top: Array
    applied: bool
    logged: bool
    stepped: bool

    @property
    def ceiling(self) -> Array:
        """The rows at a highest level that several share, as at the limit of a generator."""
        values, counts = np.unique(self.value[self.top], return_counts=True)
        return np.asarray(self.top & np.isin(self.value, values[counts > 1]))


def _unknown(column: Column, index: int) -> InputError:
    text = column.texts()[index][:40]
    listed = ", ".join(sorted(set(column.texts()) - {""})[:6])[:120]
    return column.fault(
        index,
        f"{repr(text) if text else 'an empty cell'} may mean that the unit failed, or that it "
        f"survived. Write pass or fail, or say which of its entries ({listed}) mean no failure: "
        'survived = ["…"] in [susceptibility] (on the command line, --survived). If it tells '
        f'neither, set roles = {{ "{column.header}" = "ignore" }}.',
    )


def _flagged(sheet: BenchSheet, column: Column, levels: RowLevels) -> Array | None:
    """Yes and no under a header such as "survived" or "failed?", or a number of upsets."""
    name = without_frequency(column.header)[0]
    header = meaning(name) or (Said.PASS if words.PASSED.within(name) else Said.NOTHING)
    both = words.PASSED.within(words.FAILED.removed(name)) and words.FAILED.within(name)
    if both or header not in (Said.PASS, Said.SURVIVED, Said.FAILED):
        return None
    ticks = flags(column)
    if ticks is None and levels.applied and header == Said.FAILED and not column.header_unit:
        if not all(text.isdigit() for text in column.texts()):
            return None
        ticks = [text != "0" for text in column.texts()]
    if ticks is None:
        return None
    failed = np.array(ticks) == (header == Said.FAILED)
    forced = sheet.roles.get(column.header) == "outcome"
    if not (forced or levels.applied or (levels.top | failed).all()):
        # A reset or damage is one of many ways to fail, so a "no" there is no survival.
        if DAMAGE.within(name) or (header == Said.FAILED and not _ANY_FAILURE.within(name)):
            return np.where(failed, Said.FAILED, Said.NOTHING)
        if not _PLAIN_FLAG.are(name) and header != Said.PASS:
            doubt = "may tell which units survived their level, or something else"
            raise sheet.unclear(column, doubt, "ignore", "outcome")
    return np.where(failed, Said.FAILED, Said.PASS if header == Said.PASS else Said.SURVIVED)


def _only_describes(texts: list[str], levels: RowLevels) -> bool:
    """Whether entries that are not known name kinds of failure, as the criteria B and C do."""
    kinds = set(texts) - BLANKS
    confined = set(np.array(texts)[levels.ceiling]) - set(np.array(texts)[~levels.top])
    graded = all(re.fullmatch(r"(?:\w+ )?[b-e]", fold(text)) for text in kinds)
    varied = len(kinds) > 2 and min(map(len, kinds)) > 1
    return not (levels.applied or confined) and (graded or varied or len(set(texts)) == 1)


def _results(column: Column, levels: RowLevels) -> Array:
    """A column of outcomes. Cells that say nothing say the opposite of the others."""
    texts = ticks_of(column)
    crossed = bool(set(texts) & TICKS)
    said = np.array([Said.FAILED if crossed and t in ("x", "X") else verdict(t) for t in texts])
    blank, tested = np.isin(texts, list(BLANKS)), ~np.isnan(levels.value)
    passes, fails = are_spared(said), np.isin(said, [Said.FAILED, Said.FAILED_AT_ONCE])
    unknown = ~passes & ~fails & tested
    if not passes.any() and unknown.any() and _only_describes(texts, levels):
        return said
    # Beside a failure, any other words describe it; unless they stand where survivors do.
    prose = np.array([len(text) > 4 for text in texts])
    described = unknown & prose & ~levels.ceiling & (not levels.logged) & (passes | fails).any()
    silent = unknown & blank & (passes.any() != fails.any())
    if fails.any() and not levels.applied:
        silent &= ~levels.ceiling
    if (unknown & ~described & ~silent).any():
        raise _unknown(column, int((unknown & ~described & ~silent).argmax()))
    other = Said.PASS if fails.any() and levels.applied else Said.FAILED
    return np.select([described, silent], [Said.FAILED, other], said)


def _remarks(sheet: BenchSheet, column: Column, levels: RowLevels) -> Array:
    """Free text counts only where it plainly tells that the unit did not fail."""
    texts = ticks_of(column)
    said = np.array([meaning(text) for text in texts])
    if _SYMPTOM.within(column.name):
        said[[fold(text) in ("none", "keine", "keiner", "aucun", "ninguno") for text in texts]] = (
            Said.SURVIVED
        )
    for index in np.flatnonzero(said == Said.SURVIVED).tolist():
        # "No failure at 80" beside 100 tells of an earlier step.
        quoted = [float(n.replace(",", ".")) for n in re.findall(r"\d+(?:[.,]\d+)?", texts[index])]
        ratios = np.log10(np.maximum(quoted, 1e-30) / max(abs(levels.value[index]), 1e-30)) / 3
        if quoted and not np.isclose(ratios, ratios.round(), rtol=0, atol=1e-4).any():
            said[index] = Said.UNCLEAR
    if (doubtful := (said == Said.UNCLEAR) & levels.ceiling).any():
        raise _unknown(column, int(doubtful.argmax()))
    passes = said == Said.PASS
    if (passes & ~levels.top).any():
        said[passes] = Said.NOTHING
    elif not (passes & levels.ceiling).any() and passes.any():
        sheet.warn(
            f"row {column.rows[passes.argmax()]} counts as a failure, though column "
            f"'{column.header}' says '{texts[passes.argmax()][:40]}'. If it survived, write >."
        )
        said[passes] = Said.NOTHING
    return np.where(are_spared(said) | (said == Said.FAILED_AT_ONCE), said, Said.NOTHING)


def _check_verdicts(sheet: BenchSheet, column: Column, said: Array, levels: RowLevels) -> None:
    """Passes at many levels, all above the failures, may be thresholds that meet a requirement."""
    passes = levels.value[(said == Said.PASS) & ~np.isnan(levels.value)]
    below = levels.value[(said == Said.PASS) & ~levels.top]
    fails = levels.value[(said == Said.FAILED) & ~np.isnan(levels.value)]
    varied = len(set(below)) > 1 or (len(below) == 1 and len(passes) == 2)
    if varied and passes.min() >= fails.max(initial=-np.inf):
        raise sheet.unclear(
            column,
            "passes units at different levels, above all that it fails. It may judge thresholds "
            "against a requirement, or mark the units that never failed",
            "ignore",
            "outcome",
        )


def _singles_out(column: Column, levels: RowLevels) -> bool:
    """Whether, in whatever words, it sets apart just the rows that share the highest level."""
    texts, ceiling = np.array(column.texts()), levels.ceiling
    inside, outside = set(texts[ceiling]), set(texts[~ceiling & ~np.isnan(levels.value)])
    apart = len(inside) == 1 and bool(outside) and not inside & outside
    # A column of numbers, such as the level in dB, follows the level without saying more.
    coded = not mostly_numbers(column) or inside | outside <= {"", "0", "1"}
    return apart and coded and ceiling.sum() >= FEWEST_TIES - (inside != {""})


def _listed(sheet: BenchSheet, column: Column) -> Array | None:
    """By the user's own list of the entries that mean no failure."""
    if not (listed := {text.casefold() for text in sheet.survived}):
        return None
    marked = np.array([text.casefold() in listed for text in ticks_of(column)])
    aside = words.INCIDENTAL.within(column.name) or words.CONDITION.within(column.name)
    chosen = sheet.given("outcome") or [c for c in sheet.free() if words.RESULT.within(c.name)]
    if column in chosen or (marked.any() and not aside and not chosen):
        return np.where(marked, Said.SURVIVED, Said.FAILED)
    return None


def _signs(column: Column) -> Array | None:
    """A column of >, < and =, or of the sides on which a threshold is censored."""
    texts = ticks_of(column)
    signs = [_SIGNS.get(fold(text) or text.strip("-")) for text in texts]
    named = set(texts) & set("<>≤≥") or words.SURVIVED.within(column.name)
    return np.array(signs) if None not in signs and named and flags(column) is None else None


def _worded(sheet: BenchSheet, column: Column, levels: RowLevels, forced: bool) -> Array | None:
    """A column of outcomes by its name or by its entries, or else one of remarks."""
    texts, name = ticks_of(column), column.name
    kinds = set(texts) - BLANKS
    judged = forced or levels.top.all() or (texts[0].casefold() == "ok" and _RESULT.within(name))
    if len(set(texts)) == 1 and _PROGRESS.are(texts[0]) and not judged:
        return None
    titled = words.RESULT.within(name) or (words.PASSED.within(name) and words.FAILED.within(name))
    told = {verdict(text) for text in kinds}
    mixed = {Said.PASS, Said.FAILED} <= told <= {Said.PASS, Said.SURVIVED, Said.FAILED}
    mixed &= 4 * sum(text in BLANKS for text in texts) < len(texts)
    terse = all(len(text.split()) < 3 for text in kinds)
    numeric = mostly_numbers(column)
    if (
        forced
        or (titled and not (numeric and len(kinds) > 4))
        or (mixed and (levels.applied or terse))
    ):
        return _results(column, levels)
    return np.zeros(len(texts), int) if numeric else _remarks(sheet, column, levels)


def _read(sheet: BenchSheet, column: Column, levels: RowLevels) -> Array | None:
    """What a column says of each row; None if it has no bearing on the outcome."""
    forced = sheet.roles.get(column.header) == "outcome"
    if (said := _listed(sheet, column)) is not None:
        return said
    aside = words.INCIDENTAL.within(column.name) or words.REQUIREMENT.within(column.name)
    if not forced and (not set(column.texts()) - BLANKS or holds_units(column)):
        return None
    if aside and not forced:
        # "At limit" and "function check" do tell, if they single out the rows at the top.
        telling = _singles_out(column, levels) or (
            levels.applied and words.RESULT.within(column.name)
        )
        known = flags(column) is not None or any(map(verdict, set(column.texts())))
        if not (telling and known):
            return None
    if (said := _signs(column)) is None and (said := _flagged(sheet, column, levels)) is None:
        said = _worded(sheet, column, levels, forced)
    if said is not None and not (forced or levels.logged or levels.stepped):
        _check_verdicts(sheet, column, said, levels)
    return said


def outcomes(sheet: BenchSheet, levels: RowLevels, frequency: float | None = None) -> Array:
    """What the sheet says of each row, (rows,), for the levels under one header's `frequency`."""
    found = np.zeros(len(levels.value), int)
    silent = []
    for column in [*sheet.given("outcome"), *sheet.free()]:
        if without_frequency(column.header)[1] not in (None, frequency):
            continue
        said = _read(sheet, column, levels)
        if said is None:
            continue
        spared, before = are_spared(said), are_spared(found)
        telling = spared.any() or (said == Said.FAILED_AT_ONCE).any()
        silent += [] if telling or levels.ceiling[said > 0].any() else [column]
        clash = (spared & (found == Said.FAILED)) | (before & (said == Said.FAILED))
        if clash.any() and not levels.applied:
            raise column.fault(
                int(clash.argmax()),
                "this contradicts another column on whether the unit failed. Correct it, or set "
                f'roles = {{ "{column.header}" = "ignore" }} in [susceptibility].',
            )
        # In a log with a column for each way to fail, any one of them is a failure.
        found = np.maximum(found, said)
        if telling or (levels.applied and said.any()):
            sheet.note(f"column '{column.header}'" if column.header else "a column without a name")
    for column in silent if not are_spared(found).any() else ():
        if _singles_out(column, levels):
            raise _unknown(column, int(levels.ceiling.argmax()))
    return found
