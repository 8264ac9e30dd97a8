"""Solves made elsewhere: the results of a waiting round, or earlier ones to learn from."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from tailwave.campaign.model import space_of
from tailwave.errors import InputError
from tailwave.loop import question
from tailwave.loop.brought import Brought, read_solves
from tailwave.loop.columns import cells
from tailwave.loop.handoff import end_hand_off, write_table
from tailwave.loop.results import publish, withdraw
from tailwave.loop.study import Recalled, learn_units
from tailwave.methods.arrays import Array
from tailwave.methods.laws.space import Space
from tailwave.methods.rounds import IMPORTED, Round
from tailwave.solvers.outcome import Outcome
from tailwave.storage.store import Store

# Rounding may move a point by this share of an input's standard deviation, and no more.
_MOST_ROUNDING = 0.05
_NEIGHBOURS = 64


@dataclass(frozen=True)
class Intake:
    """What became of a table's rows. `skipped` has the row numbers for each reason."""

    answered: int
    failed: int
    earlier: int
    missing: int
    skipped: dict[str, list[int]]
    headers: list[str]


def _candidates(
    store: Store, space: Space, brought: Brought, spread: Array
) -> list[list[tuple[int, bool]]]:
    """For each row, the keys that round to it, nearest first, and whether each is close."""
    keys = np.unique(store.origins)
    if not len(keys):
        return [[] for _ in brought.rows]
    x = space.as_table(store.x()[keys])
    scale = np.maximum(brought.rounding.max(axis=0), 1e-9 * spread)
    ranks = np.arange(1, min(_NEIGHBOURS, len(keys)) + 1)
    _, found = KDTree(x / scale).query(brought.x / scale, ranks, p=np.inf, distance_upper_bound=1.1)
    listed = []
    for point, rounding, near in zip(brought.x, brought.rounding, found, strict=True):
        near = near[near < len(keys)]
        gap = np.abs(x[near] - point)
        fits, close = (gap <= rounding).all(axis=1), (gap <= _MOST_ROUNDING * spread).all(axis=1)
        listed.append(list(zip(keys[near[fits]].tolist(), close[fits].tolist(), strict=True)))
    return listed


def _alike(new: Outcome, held: Outcome) -> bool:
    if new.error is not None or held.error is not None:
        return new.error is not None and held.error is not None
    return dict(cells(new)) == dict(cells(held))


def _match(
    study: Recalled, brought: Brought, path: Path, earlier: bool
) -> tuple[dict[int, Outcome], dict[int, Outcome], dict[str, list[int]]]:
    """The outcomes of drawn points by key, those of other points by index, and the rest."""
    store, space = study.store, space_of(study.campaign)
    drawn = space.values(np.random.default_rng(0).standard_normal((1000, space.dimension)))
    spread = space.as_table(drawn).std(axis=0)
    with np.errstate(all="ignore"):
        sides = [
            space.from_table(brought.x + sign * brought.rounding, brought.rounding)
            for sign in (0, -1, 1)
        ]
        densities = [
            [law.log_density(column) for law, column in zip(space.marginals, x.T, strict=True)]
            for x in sides
        ]
    inside = np.asarray((np.array(densities) > -np.inf).any(axis=0).all(axis=0))
    # Only points that were handed off can come back rounded.
    by_table = store.campaign["solver"]["kind"] == "table" and not earlier
    if not by_table:
        brought = replace(brought, rounding=1e-13 * np.abs(brought.x))
    answers: dict[int, Outcome] = {}
    others: dict[int, Outcome] = {}
    skipped: dict[str, list[int]] = {}
    repeated: set[int] = set()
    for index, found in enumerate(_candidates(store, space, brought, spread)):
        outcome, row = brought.outcomes[index], brought.rows[index]
        near = [key for key, close in found if close]
        free = [key for key in near if key not in answers and key not in repeated]
        same = [
            k
            for k in free
            if outcome and k in store.outcomes and _alike(outcome, store.outcomes[k])
        ]
        open_keys = [k for k in free if k not in store.outcomes] or [
            k for k in free if store.outcomes[k].error is not None
        ]
        reason = ""
        if outcome is None:
            reason = "no result"
        elif same:
            repeated.add(same[0])
            reason = "already stored"
        elif open_keys:
            answers[open_keys[0]] = outcome
        elif any(key not in store.outcomes and not close for key, close in found):
            raise InputError(
                f"{path}: row {row}: the inputs are rounded too much to tell which point was "
                "solved. Give more digits, or use --earlier if these are other solves."
            )
        elif near:
            reason = "the point already has a result, which is kept"
        elif outcome.error is not None:
            reason = "failed, and not a point of this campaign"
        elif not inside[index]:
            reason = "outside the range of the inputs"
        else:
            others[index] = outcome
        if reason:
            skipped.setdefault(reason, []).append(row)
    if not (inside.any() or answers):
        raise InputError(
            f"{path}: every row is outside the range of the inputs. Check the columns' units: "
            "a bare number is taken in the unit that the campaign declares."
        )
    return answers, others, skipped


def import_solves(study: Recalled, path: Path, earlier: bool = False) -> Intake:
    """Takes in the whole table or none of it. The caller holds the folder's lock."""
    store, brought = study.store, read_solves(study, path)
    answers, others, skipped = _match(study, brought, path, earlier)
    unique = {brought.x[index].tobytes(): index for index in reversed(others)}
    if copies := sorted(set(others) - set(unique.values())):
        skipped["a repeat of an earlier row"] = [brought.rows[index] for index in copies]
    others = {index: others[index] for index in sorted(unique.values())}
    new = [*answers.values(), *others.values()]
    learn_units(study, new)
    try:
        question.levels(study.campaign, study.units, new)
    except InputError as error:
        raise InputError(f"{path}: does not fit the campaign. {error}") from None
    if others:
        start, reason = store.starts[-1], f"Solved elsewhere: {path.name}."
        x = space_of(study.campaign).from_table(brought.x, brought.rounding)
        store.add_round(Round(IMPORTED, reason, x[list(others)]))
        answers |= dict(enumerate(others.values(), start))
    for key, outcome in answers.items():
        store.put(key, outcome)
    missing = [key for key in store.handed_off.get("keys", ()) if key not in answers]
    if answers:
        if missing:
            write_table(study, missing)
        else:
            end_hand_off(store)
        store.save()
        withdraw(store)
        publish(store)
    failed = sum(outcome.error is not None for outcome in new)
    return Intake(
        len(new) - len(others), failed, len(others), len(missing), skipped, brought.headers
    )
