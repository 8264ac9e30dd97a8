"""results.json: the answer of a finished campaign, or how far an unfinished one has come."""

import json
import platform
from contextlib import suppress
from importlib.metadata import version
from typing import Any

from tailwave.core.arrays import plain
from tailwave.core.records.campaign import CampaignResult
from tailwave.engine.failures import grouped, where
from tailwave.methods.rounds import IMPORTED, Answer
from tailwave.storage.atomic import write_atomically
from tailwave.storage.store import Store

FORMAT = 1
RESULTS, REPORT = "results.json", "report.html"
_BOOKKEEPING = ("warnings", "failed_solves", "suspect_solves", "history", "versions")
ESTIMAND = "question"
"""The key under which a store's sources and checks tell what was being estimated."""
_NO_ESTIMATE = dict.fromkeys(("estimate", "low", "high"))


def _history(store: Store) -> list[dict[str, Any]]:
    history = []
    for number, drawn in enumerate(store.rounds, 1):
        check = {"passed": None, "verdict": None, **store.checks.get(str(number), {})}
        if check.pop(ESTIMAND, None) != store.sources[ESTIMAND]:
            check |= _NO_ESTIMATE
        entry = {"round": number, "kind": drawn.kind, "reason": drawn.reason}
        history.append({**entry, "solves": len(drawn.x), **check})
    return history


def _allowance(answer: Answer) -> str:
    """Only the interval of a distribution of the stress is widened for the solves that gave no
    value."""
    return "" if answer.stress is None else " The interval allows for any value there."


def _solves(store: Store, answer: Answer) -> dict[str, Any]:
    own = [key for key in store.own_keys() if not store.is_coarse(key)]
    tried = {key: store.outcomes[key] for key in own if key in store.outcomes}
    failed = {key: o.error for key, o in tried.items() if o.error is not None}
    suspect = {key: "; ".join(o.suspect) for key, o in tried.items() if o.suspect}
    suspect = {key: reason for key, reason in suspect.items() if key not in failed}
    failures, doubts = grouped(store, failed.items()), grouped(store, suspect.items())
    warnings = []
    if failed:
        warnings.append(
            f"{len(failed)} of {len(tried)} solves failed ({failures[0]['reason']})."
            f"{where(store, list(failed), list(tried))}{_allowance(answer)} "
            "After a repair, --retry-failed solves them again."
        )
    if suspect:
        warnings.append(
            f"{len(suspect)} of {len(tried)} solves finished but are suspect "
            f"({doubts[0]['reason']}).{where(store, list(suspect), list(tried))} "
            "They count as they are: check them."
        )
    coarse = [o for key, o in sorted(store.outcomes.items()) if store.is_coarse(key)]
    if errors := [outcome.error for outcome in coarse if outcome.error is not None]:
        warnings.append(
            f"{len(errors)} of {len(coarse)} coarse solves failed ({errors[0]}). That can only "
            "widen the interval."
        )
    return {
        "solves": {
            "done": len(tried) - len(failed),
            "failed": len(failed),
            "suspect": len(suspect),
            "pending": len(store.own_keys()) - len(tried) - len(coarse),
            "imported": sum(len(drawn.x) for drawn in store.rounds if drawn.kind == IMPORTED),
            "coarse": len(coarse) - len(errors) if store.campaign.get("coarse") else None,
        },
        "failed_solves": failures,
        "suspect_solves": doubts,
        "warnings": warnings,
    }


def _document(
    store: Store, status: str, answer: Answer, kind: type[CampaignResult] = CampaignResult
) -> dict[str, Any]:
    solves = _solves(store, answer)
    accepted = [f"This change was declared harmless: {change}." for change in store.changes]
    record = kind.of(
        {
            "format": FORMAT,
            "status": status,
            **store.heading,
            "rounds": len(store.rounds),
            **solves,
            **answer.sections,
            "warnings": [*dict.fromkeys([*solves["warnings"], *answer.warnings, *accepted])],
            "history": _history(store),
            "versions": {
                **{name: version(name) for name in ("tailwave", "numpy", "scipy")},
                "python": platform.python_version(),
            },
        }
    )
    document: dict[str, Any] = plain(record)
    # For one who reads the file: the answer comes before the bookkeeping.
    return dict(sorted(document.items(), key=lambda item: item[0] in _BOOKKEEPING))


def final(
    store: Store, answer: Answer, unanswered: int, kind: type[CampaignResult]
) -> dict[str, Any]:
    """`unanswered` counts the solves that finished, but gave the method no number."""
    document = _document(store, "finished" if answer.complete else "budget-spent", answer, kind)
    if unanswered:
        document["warnings"].append(
            f"{unanswered} solves finished with no finite value of the chosen output."
            + _allowance(answer)
        )
    return document


def describe(store: Store, running: bool = False) -> dict[str, Any]:
    """The stored result, or else the progress."""
    if store.result is not None:
        return store.result
    if store.handed_off:
        return _document(store, "waiting", Answer({"waiting_for": store.handed_off["file"]}))
    return _document(store, "running" if running else "stopped", Answer({}))


def publish(store: Store) -> None:
    if store.folder is None:
        return
    path = store.folder / RESULTS
    text = json.dumps(describe(store), indent=2, allow_nan=False).encode() + b"\n"
    if not path.exists() or path.read_bytes() != text:
        write_atomically(path, text)


def withdraw(store: Store) -> None:
    """Removes a result that the store has moved on from, lest a kill leave it to mislead."""
    if store.folder is not None:
        for name in (RESULTS, REPORT):
            with suppress(OSError):
                (store.folder / name).unlink()
