"""Which results of a file of solves are which outputs of the campaign, and in which unit."""

from collections.abc import Sequence

from tailwave.core.units import POWER_RATIO, decibels_in, is_decibel
from tailwave.engine.study import LoadedStudy
from tailwave.errors import InputError
from tailwave.measurement.levels import unit_in_name
from tailwave.readers.formats.curves import Curve, by_name, part_of
from tailwave.readers.formats.series import Series, fold
from tailwave.readers.formats.single import called


def asked_outputs(study: LoadedStudy) -> set[str]:
    """The names that the campaign calls its outputs by."""
    outputs = (study.campaign.output, *study.criterion.outputs)
    return {study.store.heading["output"]["name"], *(each.name for each in outputs if each.name)}


def base_of(name: str, whole: set[str]) -> str:
    """The output that the result `name` belongs to: X for re(X), unless it is a `whole` one."""
    return name if name in whole else part_of(name)[0]


def _renamed(name: str, base: str, whole: set[str]) -> str:
    part = part_of(name)[1]
    return base if name in whole or not part else f"{part}({base})"


def named_results(
    study: LoadedStudy, curves: Sequence[Curve], counters: Sequence[str], column: str | None
) -> dict[str, list[Curve]]:
    """The curves of each result, under the campaign's name for it.

    `column` is the one that the user has named as the campaign's output.
    """
    known, asked = set(study.units), asked_outputs(study)
    whole, results = known | asked, by_name(curves)
    if not results:
        counted = f" '{counters[0].strip()}' only numbers the runs." if counters else ""
        raise InputError(
            f"has no column of results.{counted} Add one, named after the output, beside the "
            "inputs."
        )
    if column:
        own = min(known) if len(known) == 1 else study.campaign.output.name
        picked = called(results, column)
        lone = set(picked) if len(picked) == 1 else set()
        needed = set(map(fold, whole - {own}))
        rest = {n: c for n, c in results.items() if n not in picked and fold(n) in needed}
        results = rest | {_renamed(n, own, lone) if own else n: results[n] for n in picked}
    spelling = {fold(name): name for name in (*asked, *known)}
    present = {fold(title) for name in results for title in (name, part_of(name)[0])}
    found: dict[str, list[Curve]] = {}
    for name, listed in results.items():
        result, base = listed[0].result, part_of(name)[0]
        others = [t for t in (result.title, *result.aliases) if fold(t) not in present]
        if name not in whole:
            if fold(name) in spelling:
                name = spelling[fold(name)]
            elif fold(base) in spelling:
                name = _renamed(name, spelling[fold(base)], whole)
            else:
                name = next((spelling[fold(t)] for t in others if fold(t) in spelling), name)
        if name in found:
            titles = f"'{found[name][0].result.title}' and '{result.title}'"
            raise InputError(f"two columns, {titles}, are '{name}'. Remove one.")
        found[name] = listed
    names = {base_of(name, whole) for name in found}
    if len(known) == 1 and (chosen := names & known or names & asked or names):
        # The solver has one output, whatever this file calls it.
        if len(chosen) > 1:
            raise InputError(
                f"any of {', '.join(sorted(chosen))} could be the result. "
                f"Name its column '{min(known)}', or give --column."
            )
        kept = {name: listed for name, listed in found.items() if base_of(name, whole) in chosen}
        one = len(kept) == 1
        return {min(known) if one else _renamed(n, min(known), whole): c for n, c in kept.items()}
    if lacking := (asked & known) - names:
        raise InputError(f"has no column '{min(lacking)}'. Add it, or give --column.")
    return found


def stored_unit(study: LoadedStudy, name: str, result: Series) -> str | None:
    """The unit to store an output in: that of its other solves, where they state one."""
    stated, shown = study.units.get(name), study.campaign.output.unit
    chosen = len(study.units) == 1 or name == study.campaign.output.name
    if stated == "" and result.unit and result.title == name and not (chosen and shown):
        return None  # The solver's own name for it, such as peak_mV, spells the unit.
    if stated == "" and result.unit in ("", POWER_RATIO):
        # The campaign's other solves may state no unit at all, and then [output] only labels them.
        held = next((o for o in study.store.outcomes.values() if name in o.outputs), None)
        return result.unit if held is None or name in held.units else None
    if stated is not None and not result.unit and result.name != name:
        # Under another name, dB(S(2,1)) would lose what tells its decibels from magnitudes.
        own, usual = decibels_in(result.name), stated or decibels_in(name)
        if own and is_decibel(usual):
            return stated or None
        if (own and not is_decibel(shown)) or (not own and not stated and usual):
            raise InputError(
                f"column '{result.title}' and the campaign's other solves of '{name}' are not both "
                "in decibels. Export it as they were."
            )
        if own:
            return shown
    if stated and shown and stated != shown and chosen and not result.unit:
        raise InputError(
            f"column '{result.title}' may be in {stated}, as the solver gives it, "
            f"or in {shown}, as [output] shows it. Add the unit: '{result.title} ({shown})', "
            "or give --unit."
        )
    if stated == "" and result.unit and chosen and not shown:
        if is_decibel(result.unit) and decibels_in(name):
            return result.unit
        raise InputError(
            f"column '{result.title}' has a unit, and the campaign's other solves "
            "have none. Declare theirs as [output] unit, or give plain numbers like theirs."
        )
    if stated is None and result.unit is None and result.name != name:
        return unit_in_name(study.campaign.output, result.name)
    return stated or result.unit
