"""Solves made elsewhere: the results of a waiting round, or earlier ones to learn from."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from tailwave.campaign.model import coarse_campaign
from tailwave.campaign.subject import space_of
from tailwave.core.arrays import Array
from tailwave.core.outcome import Outcome
from tailwave.engine.coarse import as_real
from tailwave.engine.document import publish, withdraw
from tailwave.engine.stages import end_hand_off
from tailwave.engine.study import LoadedStudy, note_units
from tailwave.errors import InputError, rows_named
from tailwave.exchange.columns import Place, cells
from tailwave.exchange.handoff import write_table
from tailwave.exchange.plausibility import check_sweeps, doubts, misplaced
from tailwave.exchange.solves import (
    Choice,
    ImportedSolves,
    read_solves,
    usual_points,
    varied_inputs,
)
from tailwave.methods.rounds import IMPORTED, Round
from tailwave.readers.formats import citing
from tailwave.storage.signals import digest_of

# Rounding may move a point by this share of an input's standard deviation, and no more.
_MOST_ROUNDING = 0.05
# A design value has no distribution. It counts as if this share of its size were its standard
# deviation.
_DESIGN_SPREAD = 0.1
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
    format: str
    remarks: list[str]
    """Sentences on how the outputs are reduced, and warnings."""
    read: tuple[str, ...]
    """How the first solve was understood."""


def _held(study: LoadedStudy) -> Array:
    """The points of the store by key, with the columns of `ImportedSolves.x`."""
    points, inputs = study.store.points(), study.campaign.inputs
    designed = [
        np.where(np.isnan(v), np.array(inputs[n].value), v) for n, v in points.design.items()
    ]
    return np.column_stack([space_of(study.campaign).as_table(points.x), *designed]).astype(float)


def _waits_for_coarse(study: LoadedStudy) -> bool:
    return any(map(study.store.is_coarse, study.store.handed_off.get("keys", ())))


def _candidates(study: LoadedStudy, imported: ImportedSolves) -> list[list[tuple[int, bool]]]:
    """For each row, the keys that round to it, nearest first, and whether each is close."""
    store = study.store
    coarse = _waits_for_coarse(study)
    keys = np.unique([key for key in store.origins if store.is_coarse(key) == coarse])
    if not len(keys):
        return [[] for _ in imported.rows]
    x, usual = _held(study)[keys], space_of(study.campaign).as_table(usual_points(study)).std(0)
    spread = np.concatenate([usual, np.abs(x[:, len(usual) :]).max(0) * _DESIGN_SPREAD])
    scale = np.maximum(imported.rounding.max(axis=0), np.maximum(1e-9 * spread, 1e-300))
    ranks = np.arange(1, min(_NEIGHBOURS, len(keys)) + 1)
    _, found = KDTree(x / scale).query(
        imported.x / scale, ranks, p=np.inf, distance_upper_bound=1.1
    )
    listed = []
    for point, rounding, near in zip(imported.x, imported.rounding, found, strict=True):
        near = near[near < len(keys)]
        gap = np.abs(x[near] - point)
        fits, close = (gap <= rounding).all(axis=1), (gap <= _MOST_ROUNDING * spread).all(axis=1)
        listed.append(list(zip(keys[near[fits]].tolist(), close[fits].tolist(), strict=True)))
    return listed


def _in_space(study: LoadedStudy, imported: ImportedSolves, sign: int = 0) -> Array:
    """The points as the methods know them, moved by `sign` times their rounding."""
    moved = imported.x + sign * imported.rounding
    return space_of(study.campaign).from_table(moved, imported.rounding)


def _contents(outcome: Outcome) -> tuple[dict[str, str], dict[Place, float]]:
    large = {name: digest_of(response) for name, response in outcome.large().items()}
    rest = {name: value for name, value in outcome.outputs.items() if name not in large}
    return large, dict(cells(Outcome(rest)))


def _alike(new: Outcome, held: Outcome) -> bool:
    if new.error is not None or held.error is not None:
        return new.error is not None and held.error is not None
    return _contents(new) == _contents(held)


def _match(
    study: LoadedStudy, imported: ImportedSolves, path: Path, earlier: bool
) -> tuple[dict[int, Outcome], dict[int, Outcome], dict[str, list[int]]]:
    """The outcomes of drawn points by key, those of other points by index, and the rest."""
    store, space = study.store, space_of(study.campaign)
    designed = np.array([entry.value for entry in varied_inputs(study).values() if entry.fixed])
    declared = np.isclose(imported.x[:, imported.x.shape[1] - len(designed) :], designed, atol=0)
    with np.errstate(all="ignore"):
        sides = [_in_space(study, imported, sign) for sign in (0, -1, 1)]
        astray = misplaced(study, sides[0])
        densities = [
            [
                distribution.log_density(column)
                for distribution, column in zip(space.marginals, x.T, strict=True)
            ]
            for x in sides
        ]
    inside = np.asarray((np.array(densities) > -np.inf).any(axis=0).all(axis=0))
    # Only points that were handed off can come back rounded.
    by_table = (
        store.campaign["solver"]["kind"] == "table" or _waits_for_coarse(study)
    ) and not earlier
    if not by_table:
        imported = replace(imported, rounding=1e-13 * np.abs(imported.x))
    answers: dict[int, Outcome] = {}
    others: dict[int, Outcome] = {}
    skipped: dict[str, list[int]] = {}
    repeated: set[int] = set()
    for index, found in enumerate(_candidates(study, imported)):
        outcome, row = imported.outcomes[index], imported.rows[index]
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
        elif not declared[index].all():
            reason = "of another design, and not a point of this campaign"
        elif index in astray:
            reason = astray[index]
        elif not inside[index]:
            reason = "outside the range of the inputs"
        else:
            others[index] = outcome
        if reason:
            skipped.setdefault(reason, []).append(row)
    if len(astray) == len(inside) and not (answers or repeated):
        raise InputError(f"{path}: no row can be taken: {astray[0]}.")
    if not (inside.any() or answers or repeated):
        raise InputError(
            f"{path}: every row is outside the range of the inputs. Check the columns' units: "
            "a bare number is taken in the unit that the campaign declares."
        )
    return answers, others, skipped


def import_solves(
    study: LoadedStudy, path: Path, earlier: bool = False, choice: Choice | None = None
) -> Intake:
    """Takes in the whole table or none of it. The caller holds the folder's lock."""
    store, coarse = study.store, study.campaign.coarse if _waits_for_coarse(study) else None
    if coarse and earlier:
        raise InputError("--earlier: the campaign waits for coarse solves. Import those first.")
    read_as = replace(study, campaign=coarse_campaign(study.campaign)) if coarse else study
    imported = read_solves(read_as, path, choice or Choice(), bool(coarse))
    answers, others, skipped = _match(study, imported, path, earlier)
    if imported.apart:
        skipped["not of the coarse model" if coarse else "of a coarse model"] = imported.apart
    if coarse and others:
        skipped["not a coarse point that waits"] = [imported.rows[index] for index in others]
    if coarse:
        answers, others = {key: as_real(each, study.units) for key, each in answers.items()}, {}
    unique = {imported.x[index].tobytes(): index for index in reversed(others)}
    if copies := sorted(set(others) - set(unique.values())):
        firsts = [unique[imported.x[index].tobytes()] for index in copies]
        differ = [
            i for i, f in zip(copies, firsts, strict=True) if not _alike(others[i], others[f])
        ]
        if 2 * len({imported.x[index].tobytes() for index in differ}) > len(unique):
            raise InputError(
                f"{path}: {rows_named([imported.rows[index] for index in differ])}: the same "
                "inputs have other results above, and no column says what the rows run over. Add "
                "one, such as Freq, Time or Theta, or keep one row for each solve."
            )
        skipped["a repeat of an earlier row"] = [imported.rows[index] for index in copies]
    others = {index: others[index] for index in sorted(unique.values())}
    new = [*answers.values(), *others.values()]
    note_units(study, new)
    try:
        assessment = study.criterion.assess(new)
    except InputError as error:
        raise InputError(f"{path}: does not fit the campaign. {error}") from None
    good = [outcome for outcome in new if outcome.error is None]
    with citing(path):
        check_sweeps(study, good)
    earlier_x = _in_space(study, imported)[list(others)]
    remarks = study.criterion.reduction(good[0]) if good else []
    warnings = [*imported.cautions, *assessment.assumed, *doubts(study, earlier_x, good)]
    if others:
        start, reason = store.starts[-1], f"Solved elsewhere: {path.name}."
        store.add_round(Round(IMPORTED, reason, earlier_x))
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
        len(new) - len(others),
        failed,
        len(others),
        len(missing),
        skipped,
        imported.headers,
        imported.format,
        remarks + [f"Warning: {warning}" for warning in warnings],
        assessment.read,
    )
