"""What to tell of the solves that failed or are suspect."""

import re
import warnings
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import stats

from tailwave.campaign.inputs import Input
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.errors import TailwaveError
from tailwave.storage.store import Store

_MOST_REASONS = 10
"""That a result lists: the rest are rare, and in the store."""
_STEPS = ("probe", "search", "hessian", "points", "move")
_FALSE_ALARM = 0.05
"""The chance of naming an input, over all of them, when none sets the failures apart."""
_CLEAN_CUT = 0.95
"""The solves of a design search cluster in every variable. One that parts them this well is all."""


def without_figures(reason: str) -> str:
    """What the reasons of one kind have in common."""
    return re.sub(r"[-+]?\d[\d.]*(e[-+]?\d+)?", "", reason)


def grouped(store: Store, reasons: Iterable[tuple[int, str]]) -> list[dict[str, Any]]:
    """The commonest reasons, each with its first solve. Those that differ in figures are one."""
    groups = defaultdict(list)
    for key, reason in reasons:
        groups[without_figures(reason)].append((key, reason))
    listed = []
    for group in sorted(groups.values(), key=len, reverse=True)[:_MOST_REASONS]:
        key, reason = group[0]
        first = store.outcomes[key]
        listed.append(
            {"reason": reason, "count": len(group), "folder": first.folder, "log": first.log}
        )
    return listed


def all_failed(store: Store, coarse: bool = False) -> TailwaveError:
    """The error for a solver that has never worked."""
    alike = (o for key, o in sorted(store.outcomes.items()) if store.is_coarse(key) == coarse)
    failed = [outcome for outcome in alike if outcome.error is not None]
    varied = ", ".join(store.campaign.get("design") or ())
    return TailwaveError(
        f"the first {len(failed)} {'coarse ' * coarse}solves all failed, so the campaign was "
        "stopped: "
        + explain(failed[0])
        + "\nRepair the solver and run the same command again: they will be solved anew."
        + f" If it can solve only some designs, narrow [design] to them: {varied}." * bool(varied)
    )


def explain(failed: Outcome) -> str:
    """The reason, the folder and the solver's last lines."""
    lines = [str(failed.error)]
    if failed.folder:
        lines.append(f"Its files are in {failed.folder}")
    if failed.log.strip():
        lines += ["Its log ends:", *(f"  {line}" for line in failed.log.strip().splitlines())]
    return "\n".join(lines)


def _measures(store: Store) -> dict[str, tuple[str, Array]]:
    """What may set solves apart, with its input and its value by key: each input that varies or
    that a design search sets, and the least and the largest value of each random field."""
    found, x, start = {}, store.x(), 0
    for name in store.heading["units"]:
        entry = store.campaign["inputs"][name]
        if entry.get("field") and (field := Input.model_validate(entry).random_field):
            values = field.values(x[:, start : (start := start + field.terms)])
            found[f"the least {name}"] = name, values.min(axis=1)
            found[f"the largest {name}"] = name, values.max(axis=1)
        else:
            found[name], start = (name, x[:, start]), start + 1
    return found | {name: (name, values) for name, values in store.points().design.items()}


def _side(
    store: Store, name: str, title: str, bad: Array, good: Array, cut: float, below: bool
) -> tuple[float, str]:
    """How well a cut parts the solves, from 0 to 1, and its words."""
    entry, design = store.campaign["inputs"][name], store.campaign.get("design") or {}
    values = design.get(f"{name}.value", entry).get("values") or []
    if keys := [key for key in design if key.rpartition(".")[0] == name]:
        title += f" (set by {' and '.join(keys)} in [design])"
    if any(isinstance(value, str) for value in values):
        # The column holds positions among names, which have no order.
        edge = max(np.unique(bad), key=lambda v: np.mean(bad == v) - np.mean(good == v))
        inside, others, where = bad == edge, good == edge, f"= {values[int(edge)]}"
    else:
        inside, others = (bad <= cut, good <= cut) if below else (bad > cut, good > cut)
        edge = bad[inside].max() if below else bad[inside].min()
        unit = store.heading["units"].get(name, entry.get("unit"))
        where = f"at or {'below' if below else 'above'} {edge:.4g} {unit or ''}".strip()
    said = f"{inside.mean():.0%} have {title} {where}, against {others.mean():.0%} of the others"
    return inside.mean() - others.mean(), said


def where(store: Store, keys: list[int], among: list[int]) -> str:
    """The inputs in which the solves `keys` stand apart, by a Kolmogorov-Smirnov test of each."""
    # The steps of a search lie close together, and the test would take that for a cluster.
    designed = bool(store.campaign.get("design"))
    apart = {k for k in among if designed or store.rounds[store.round_of(k)].kind not in _STEPS}
    keys, others = sorted(apart & set(keys)), sorted(apart - set(keys))
    if len(keys) < 2 or not others:
        return ""
    measures, found = _measures(store), []
    for title, (name, values) in measures.items():
        bad, good = values[keys], values[others]
        with warnings.catch_warnings(action="ignore"):  # When it falls back on the asymptote.
            test = stats.ks_2samp(bad, good, nan_policy="omit")
        if test.pvalue < _FALSE_ALARM / len(measures):
            cut, below = test.statistic_location, test.statistic_sign > 0
            found.append(_side(store, name, title, bad, good, cut, below))
    if not found:
        return " No single input sets them apart."
    found.sort(key=lambda side: -side[0])
    most = 1 if designed and found[0][0] >= _CLEAN_CUT else 3
    return f" They cluster: {'; '.join(text for _, text in found[:most])}."
