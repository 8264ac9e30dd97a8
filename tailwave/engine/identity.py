"""What makes a campaign the same one, so that its stored solves still count."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

from tailwave.campaign.analyses import ANALYSES
from tailwave.campaign.design import design_labels
from tailwave.campaign.effects import Effect, flattened
from tailwave.campaign.model import Campaign, effect_of
from tailwave.campaign.subject import fitted_of, space_of
from tailwave.engine.coarse import has_worked
from tailwave.engine.sources import without_solvers
from tailwave.errors import InputError
from tailwave.solvers.solver import Solver
from tailwave.storage.store import Store

_TABLES = {"thresholds": "susceptibility", "limits": "limit", "corrections": "correction"}
"""Those in a store's sources that its identity lacks, each with the key that names its file."""
_COLUMNS = "the uncertain inputs, in order"
_DESIGN = "the variables of [design], with the texts that they choose among"
_KIND, _METHOD, _COARSE = "analysis.kind", "analysis.method", "coarse"


def data_of(sources: Any) -> Any:
    """A store's sources less the accounts of their reading, which a release may word anew."""
    if not isinstance(sources, dict):
        return sources
    return {key: data_of(value) for key, value in sources.items() if key != "read"}


def settings_of(store: Store) -> dict[str, tuple[Effect, Any]]:
    """Each key that the stored campaign sets, and each of its tables, with its effect and value."""
    keys = flattened("", store.campaign)
    found = {key: (effect_of(key), value) for key, value in keys.items()}
    for name, key in _TABLES.items():
        if name in store.sources:
            found[f"the table of {name}"] = effect_of(key), data_of(store.sources[name])
    return found


def estimand_of(store: Store) -> str:
    """A digest, which differs between campaigns whose estimates are of different things."""
    deciding = Effect.ESTIMAND, Effect.CRITERION
    keys = {key: value for key, (effect, value) in settings_of(store).items() if effect in deciding}
    return hashlib.sha256(json.dumps(keys, sort_keys=True).encode()).hexdigest()[:16]


def identity_of(campaign: Campaign, solver: Solver) -> dict[str, Any]:
    # Without the defaults, a key that a later version adds leaves old campaigns resumable.
    keys = flattened("", without_solvers(campaign, exclude_defaults=True))
    design = {
        name: design_labels(campaign.design, name.removesuffix(".value")) or []
        for name in campaign.design or ()
    }
    measured = fitted.identity if (fitted := fitted_of(campaign)) else {}
    return {
        _COLUMNS: list(space_of(campaign).names),
        **({_DESIGN: design} if design else {}),
        "seed": campaign.seed,
        _KIND: campaign.analysis.kind,
        _METHOD: campaign.analysis.method_name,
        **{key: value for key, value in keys.items() if effect_of(key) is Effect.SOLVES},
        **{f"inputs.{name}: the measured data": digest for name, digest in measured.items()},
        **flattened("solver.", solver.identity),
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
    harmless = not any(
        key in (_COLUMNS, _DESIGN, _COARSE) or effect_of(key) is Effect.ROUNDS for key in changes
    )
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
