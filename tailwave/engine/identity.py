"""What makes a campaign the same one, so that its stored solves still count."""

import json
from collections.abc import Mapping
from typing import Any

from tailwave.campaign.analyses import ANALYSES
from tailwave.campaign.design import design_labels
from tailwave.campaign.model import Campaign, fitted_record, space_of
from tailwave.engine.coarse import has_worked
from tailwave.errors import InputError
from tailwave.solvers.solver import Solver
from tailwave.storage.store import Store

_COLUMNS = "the uncertain inputs, in order"
_DESIGN = "the variables of [design], with the texts that they choose among"
_KIND, _METHOD, _COARSE = "analysis.kind", "analysis.method", "coarse"
# With one of these changed, the stored rounds mean something else.
_NEVER_HARMLESS = (_COLUMNS, _DESIGN, _KIND, _METHOD, _COARSE, "seed")


def flattened(prefix: str, table: Mapping[str, Any]) -> dict[str, Any]:
    """Nested tables as one, with dotted keys."""
    flat: dict[str, Any] = {}
    for key, value in table.items():
        name = f"{prefix}{key}"
        flat |= flattened(f"{name}.", value) if isinstance(value, Mapping) else {name: value}
    return flat


def identity_of(campaign: Campaign, solver: Solver) -> dict[str, Any]:
    # Without the defaults, a key that a later version adds leaves old campaigns resumable.
    tables = campaign.model_dump(
        mode="json",
        include={"inputs": True, "dependence": True, "analysis": {"surrogate"}},
        exclude_defaults=True,
    )
    design = {
        name: design_labels(campaign.design, name.removesuffix(".value")) or []
        for name in campaign.design or ()
    }
    measured = (fitted_record(campaign) or {}).get("identity", {})
    return {
        _COLUMNS: list(space_of(campaign).names),
        **({_DESIGN: design} if design else {}),
        "seed": campaign.seed,
        _KIND: campaign.analysis.kind,
        _METHOD: campaign.analysis.method_name,
        **flattened("", tables),
        **{f"inputs.{name}: the measured data": digest for name, digest in measured.items()},
        **flattened("solver.", solver.identity),
        **flattened("coarse.inputs.", campaign.coarse.inputs if campaign.coarse else {}),
        **flattened("coarse.solver.", solver.coarse.identity if solver.coarse else {}),
    }


def change_in_words(key: str, old: Any, new: Any) -> str:
    """A key with a space in it names a digest."""
    if " " in key and key not in (_COLUMNS, _DESIGN):
        # The value is a digest of contents, which would tell the reader nothing.
        verb = "was added" if old is None else "was removed" if new is None else "has changed"
        return f"{key.replace('solver.', 'solver: ', 1)} {verb}"
    was, now = ("not set" if v is None else json.dumps(v, ensure_ascii=False) for v in (old, new))
    return f"{key}: was {was}, is now {now}"


def _changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, str]:
    keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
    modules = {ANALYSES[side[_KIND]].methods.get(side[_METHOD]) for side in (old, new)}
    if _KIND in keys and len(modules) == 1:
        keys.remove(_KIND)
    return {key: change_in_words(key, old.get(key), new.get(key)) for key in keys}


def check_resume(store: Store, identity: Mapping[str, Any], budget: int, accept: bool) -> list[str]:
    """Refuses a campaign that the store's solves do not belong to. Gives the accepted changes."""
    if not store.rounds:
        return []
    changes = _changes(store.identity, identity)
    if store.outcomes and all(outcome.error is not None for outcome in store.outcomes.values()):
        # The solver is being repaired, and no result of the old one is kept.
        changes = {key: text for key, text in changes.items() if not key.startswith("solver.")}
    if not has_worked(store):
        changes = {key: text for key, text in changes.items() if not key.startswith("coarse.")}
    if any(drawn.coarse for drawn in store.rounds) and not any(
        key.startswith("coarse.") for key in identity
    ):
        changes = {_COARSE: "[coarse] was removed"}
    harmless = not any(key in _NEVER_HARMLESS for key in changes)
    if changes and not (accept and harmless):
        raise InputError(
            f"{store.folder} holds a different campaign, and was left untouched:\n"
            + "".join(f"  {text}\n" for text in changes.values())
            + "Undo the change, or run into a new folder."
            + (" If it alters no result, say so with --accept-change." if harmless else "")
        )
    if budget < (spent := store.spent):
        raise InputError(
            f"analysis.budget: {store.folder} already holds {spent} points, more than {budget}. "
            f"Raise it to {spent} or more, or run into a new folder."
        )
    return list(changes.values())
