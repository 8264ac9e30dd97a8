"""The change in the answer from one finished campaign to another."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from tailwave.core.interval import Interval
from tailwave.core.records.campaign import Quantity
from tailwave.core.records.change import Change, Comparison
from tailwave.core.records.estimates import Estimate
from tailwave.core.units import convert
from tailwave.engine import setup, stages
from tailwave.engine.identity import change_in_words, flattened
from tailwave.engine.study import LoadedStudy, load_study, one_thread
from tailwave.errors import InputError
from tailwave.measurement.selection import label_of
from tailwave.measurement.stress_rules import ChosenOutput
from tailwave.methods.differences import difference, ratio
from tailwave.methods.susceptibility.overlap import Exposure
from tailwave.methods.susceptibility.paired import PairedChange, paired_change
from tailwave.methods.susceptibility.posterior import Posterior
from tailwave.storage.store import Store

_NO_MATTER = ("name", "execution.", "report.")
"""Keys that change no number."""
_QUESTION = (
    "limit",
    "the table of limits",
    "output.band",
    "output.at",
    "analysis.threshold",
    "analysis.fails",
)


def _interval(section: Mapping[str, Any]) -> Interval:
    found = Estimate.of({key: section[key] for key in ("estimate", "low", "high")})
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

    @property
    def result(self) -> dict[str, Any]:
        if self.store.result is None:
            raise InputError(f"{self.store.folder} has not finished. Finish it with tailwave run.")
        return self.store.result

    @property
    def quantiles(self) -> dict[float, Interval]:
        listed = self.result.get("quantiles") or filter(None, [self.result.get("quantile")])
        return {section["probability"]: _interval(section) for section in listed}

    @property
    def margin(self) -> dict[str, Any] | None:
        """In dB: against the limit line, or against the bench."""
        found: dict[str, Any] | None = self.result.get("sweep", {}).get("margin")
        return found or self.result.get("margin")

    @property
    def subject(self) -> str:
        """What its solves were judged by, whatever its unit."""
        campaign = self.study.campaign
        output = campaign.output
        names = [limit.output for limit in campaign.limit or () if limit.output]
        names += [limit["output"] for limit in self.result.get("limits", ())]
        chosen = ", ".join(sorted({*names} or {label_of(output, self.study.units)}))
        part = "" if output.part in (None, "magnitude") else f"the {output.part} part of "
        least = "the least of " if output.reduce == "min" else ""
        return f"{'the excess of ' if campaign.limit else ''}{least}{part}'{chosen}'"

    @property
    def settings(self) -> dict[str, Any]:
        stated = flattened("", self.store.campaign) | self.store.identity
        for source in ("thresholds", "limits"):
            stated[f"the table of {source}"] = self.store.sources.get(source)
        return {key: value for key, value in stated.items() if not key.startswith(_NO_MATTER)}

    def exposure(self) -> Exposure | None:
        """If it has one stress for each solve, and a curve fitted to a bench."""
        campaign, bench = self.study.campaign, self.study.problem.susceptibility
        plain = type(setup.rule_of(campaign, self.study.units)) is ChosenOutput
        if (
            not (plain and bench and isinstance(bench.belief, Posterior) and not bench.profile)
            or "learned" in self.result
        ):
            return None
        answer = stages.check(self.study).answer
        return Exposure(answer.stress, bench) if answer and answer.stress else None


def _to_unit_of(before: _Side, after: _Side) -> Callable[[Interval], Interval]:
    """Takes a level of `after` to the unit of `before`. It refuses unlike outputs."""
    old, new = (side.result["output"]["unit"] for side in (before, after))
    folders = before.store.folder, after.store.folder
    cure = "Only like outputs can be compared: give both the same [output]."
    if before.subject != after.subject:
        raise InputError(
            f"{folders[0]} is about {before.subject}, and {folders[1]} about {after.subject}. "
            + cure
        )

    def converted(interval: Interval) -> Interval:
        if old == new:
            return interval
        with np.errstate(all="ignore"):
            ends = convert(np.array([*vars(interval).values()]), new, old)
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


def _differences(before: _Side, after: _Side) -> dict[str, str]:
    old, new = before.settings, after.settings
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    return {key: change_in_words(key, old.get(key), new.get(key)) for key in keys}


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
    if all("failure" in side.result for side in (before, after)):
        old, new = (_interval(side.result["failure"]) for side in (before, after))
        factor = paired.ratio if paired else ratio(old, new, not shared)
        by = paired.difference if paired else difference(old, new, not shared)
        found["failure"] = _change(old, new, by, ratio=_estimate(factor))
    margins = [side.margin or {} for side in (before, after)]
    if all(margins) and all(
        margins[0].get(k) == margins[1].get(k) for k in ("target", "probability")
    ):
        old, new = map(_interval, margins)
        found["margin"] = _change(
            old, new, paired.margin if paired else difference(old, new, not shared)
        )
    if all("moments" in side.result for side in (before, after)) and (
        before.result["output"] == after.result["output"]
    ):
        for name in ("mean", "std"):
            was, now = (_interval(s.result["moments"][name]) for s in (before, after))
            found[name] = plain_change(was, now)
    if not found:
        raise InputError(
            f"{before_store.folder} and {after_store.folder} answer no question in common. Give "
            "both the same [analysis]."
        )
    differences, warnings = _differences(before, after), []
    if moved := [key for key in differences if key.startswith(_QUESTION)]:
        warnings.append(
            f"The question itself differs ({', '.join(moved)}), so the change is not the "
            "equipment's alone."
        )
    return Comparison(
        before=str(before_store.folder),
        after=str(after_store.folder),
        output=Quantity.of(before.result["output"]),
        shared=tuple(shared),
        differences=tuple(differences.values()),
        warnings=tuple(warnings),
        **found,
    )
