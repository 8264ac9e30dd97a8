"""The change in the answer from one finished campaign to another."""

import math
from collections.abc import Callable
from dataclasses import astuple, dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.campaign.effects import Effect
from tailwave.core.interval import Interval
from tailwave.core.records.campaign import CampaignResult, margin_of
from tailwave.core.records.change import Change, Comparison
from tailwave.core.records.estimates import Estimate, Proviso
from tailwave.core.units import convert
from tailwave.engine import stages
from tailwave.engine.identity import change_in_words, settings_of
from tailwave.engine.study import LoadedStudy, load_study, one_thread
from tailwave.errors import InputError
from tailwave.measurement.coverage import named
from tailwave.methods.differences import difference, ratio
from tailwave.methods.susceptibility.overlap import Exposure
from tailwave.methods.susceptibility.paired import PairedChange, paired_change
from tailwave.methods.susceptibility.posterior import Posterior
from tailwave.results.provisos import provisos_of
from tailwave.results.sections import typed
from tailwave.storage.store import Store

_SAME_SPAN = 0.01  # the ends of two sweeps may differ by this share


def _interval(found: Estimate) -> Interval:
    return Interval(found.estimate, found.low, found.high)


def _estimate(interval: Interval) -> Estimate:
    return Estimate.of(interval.section())


def _change(before: Interval, after: Interval, by: Interval, **more: Any) -> Change:
    noise = not (by.low > 0 or by.high < 0)
    sides = {"before": _estimate(before), "after": _estimate(after)}
    return Change.of({**by.section(), "within_noise": noise, **sides, **more})


@dataclass(frozen=True)
class _Side:
    store: Store

    @cached_property
    def study(self) -> LoadedStudy:
        return load_study(self.store)

    @cached_property
    def result(self) -> CampaignResult:
        if self.store.result is None:
            raise InputError(f"{self.store.folder} has not finished. Finish it with tailwave run.")
        return typed(self.store.result)

    @property
    def quantiles(self) -> dict[float, Interval]:
        return {each.probability: _interval(each) for each in self.result.all_quantiles}

    @property
    def settings(self) -> dict[str, tuple[Effect, Any]]:
        """All that may change a number."""
        identity = {key: (Effect.SOLVES, value) for key, value in self.store.identity.items()}
        every = settings_of(self.store) | identity
        return {key: pair for key, pair in every.items() if pair[0] is not Effect.NONE}

    def exposure(self) -> Exposure | None:
        """If it has one stress for each solve, and a curve fitted to a bench."""
        bench = self.study.problem.susceptibility
        if not bench or bench.profile or not isinstance(bench.belief, Posterior):
            return None
        if self.result.learned:
            return None
        answer = stages.check(self.study).answer
        return Exposure(answer.stress, bench) if answer and answer.stress else None


def _to_unit_of(before: _Side, after: _Side) -> Callable[[Interval], Interval]:
    """Takes a level of `after` to the unit of `before`. It refuses unlike outputs."""
    old, new = (side.result.output.unit for side in (before, after))
    folders = before.store.folder, after.store.folder
    cure = "Only like outputs can be compared: give both the same [output]."
    first, second = (side.study.criterion.subject for side in (before, after))
    if first != second:
        raise InputError(f"{folders[0]} is about {first}, and {folders[1]} about {second}. {cure}")

    def converted(interval: Interval) -> Interval:
        if old == new:
            return interval
        with np.errstate(all="ignore"):
            ends = convert(np.array([*vars(interval).values()]), str(new), str(old))
        closed = np.isfinite([*vars(interval).values()]) & ~np.isnan(ends)
        return Interval(*np.where(closed, ends, [math.nan, -math.inf, math.inf]).tolist())

    try:
        if (old is None) != (new is None):
            raise InputError
        converted(Interval(1.0))
    except InputError:
        units = f"{folders[0]} is in {old or 'no unit'}, and {folders[1]} in {new or 'no unit'}."
        raise InputError(f"{units} {cure}") from None
    return converted


def _shared(before: _Side, after: _Side) -> list[str]:
    """What can make the two errors depend on each other."""
    old, new = before.store, after.store
    solves = ({x.tobytes() for x in store.x()} for store in (old, new))
    tables = (set(s.sources.get("learned", {}).get("identity", {}).values()) for s in (old, new))
    found = {
        "seed": old.heading["seed"] == new.heading["seed"],
        "solves": bool(set.intersection(*solves)),
        # A bench that has grown still shares its first units.
        "bench": all("thresholds" in store.sources for store in (old, new)),
        "table of parts": bool(set.intersection(*tables)),
    }
    return [name for name, holds in found.items() if holds]


def _paired(before: _Side, after: _Side, independent: bool) -> PairedChange | None:
    benches = [
        (
            side.store.sources.get("thresholds"),
            {**side.store.campaign.get("susceptibility", {}), "data": 0},
        )
        for side in (before, after)
    ]
    if (
        benches[0] != benches[1]
        or not (first := before.exposure())
        or not (second := after.exposure())
    ):
        return None
    return paired_change(first, second, independent, np.random.default_rng(0))


def _differences(before: _Side, after: _Side) -> dict[str, tuple[Effect, str]]:
    """By key: its effect, and the change in words."""
    found, sides = {}, (before.settings, after.settings)
    for key, (effect, _) in (sides[0] | sides[1]).items():
        old, new = (side[key][1] if key in side else None for side in sides)
        if old != new:
            found[key] = effect, change_in_words(key, old, new)
    return found


def _margins(before: _Side, after: _Side) -> tuple[Interval, Interval, str | None] | None:
    """In one unit, if both are of the same share of the units and can be."""
    old, new = (margin_of(side.result) for side in (before, after))
    if not (old and new) or (old.probability, old.against) != (new.probability, new.against):
        return None
    if old.unit == new.unit:
        return _interval(old), _interval(new), old.unit
    if not (old.unit and new.unit) or "dB" in (old.unit, new.unit):
        return None
    factor = convert(1.0, new.unit, old.unit) - convert(0.0, new.unit, old.unit)
    return _interval(old), Interval(*(factor * end for end in astuple(_interval(new)))), old.unit


def compare(before_store: Store, after_store: Store) -> Comparison:
    """An InputError if the campaigns have not finished, or answer nothing in common."""
    before, after = _Side(before_store), _Side(after_store)
    converted, shared = _to_unit_of(before, after), _shared(before, after)
    by_solves = not {"seed", "solves", "table of parts"} & set(shared)

    def plain_change(old: Interval, new: Interval, apart: bool = by_solves, **more: Any) -> Change:
        return _change(old, new, difference(old, new, apart), **more)

    found: dict[str, Any] = {}
    common = [p for p in before.quantiles if p in after.quantiles]
    if quantiles := [
        plain_change(before.quantiles[p], converted(after.quantiles[p]), probability=p)
        for p in common
    ]:
        found = {"quantile": quantiles[0]} | ({"quantiles": quantiles} if common[1:] else {})
    with one_thread():
        paired = _paired(before, after, by_solves) if "bench" in shared else None
    first, second = before.result, after.result
    if first.failure and second.failure:
        old, new = _interval(first.failure), _interval(second.failure)
        factor = paired.ratio if paired else ratio(old, new, not shared)
        by = paired.difference if paired else difference(old, new, not shared)
        found["failure"] = _change(old, new, by, ratio=_estimate(factor))
    if margins := _margins(before, after):
        old, new, unit = margins
        by = paired.margin if paired else difference(old, new, not shared)
        found["margin"] = _change(old, new, by, unit=unit)
    if first.moments and second.moments and first.output == second.output:
        for name in ("mean", "std"):
            old, new = _interval(first.moments[name]), _interval(second.moments[name])
            found[name] = plain_change(old, new)
    if not found:
        raise InputError(
            f"{before_store.folder} and {after_store.folder} have no answer in common. Give "
            "both the same [analysis]."
        )
    differences, warnings = _differences(before, after), []
    if moved := [key for key, (effect, _) in differences.items() if effect is Effect.CRITERION]:
        warnings.append(
            f"The criterion itself differs ({', '.join(moved)}), so the change is not the "
            "equipment's alone."
        )
    provisos = [
        replace(each, text=f"In {side.store.folder}: {each.text}")
        for side in (before, after)
        for each in provisos_of(side.study, side.result)
    ]
    was, now = ([(s.frequency[0], s.frequency[-1]) for s in r.all_sweeps] for r in (first, second))
    if len(was) == len(now) and not (first.is_limited or np.allclose(was, now, _SAME_SPAN, 0)):
        text = f"The sweeps cover other frequencies: {named(was)} before, and {named(now)} after."
        provisos.append(Proviso(kind="unjudged", text=text))
    return Comparison(
        before=str(before_store.folder),
        after=str(after_store.folder),
        output=first.output,
        shared=tuple(shared),
        differences=tuple(words for _, words in differences.values()),
        warnings=(*warnings, *(each.text for each in provisos)),
        provisos=tuple(provisos),
        **found,
    )
