"""What identifies the campaign, and lets someone else repeat it."""

import hashlib
import json
import re
from base64 import b64decode
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from typing import Any

from tailwave.engine.identity import data_of
from tailwave.report.evidence import Evidence
from tailwave.report.page.parts import Listing, PageTable, Part

_DIGEST = re.compile("[0-9a-f]{64}")
_DIGITS = 16  # of a SHA-256: enough to tell files apart, and short enough to compare by eye
_NAMES = {"numpy": "NumPy", "scipy": "SciPy", "python": "Python"}


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_pairs(value))} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, float):
        return repr(value)
    return json.dumps(value, ensure_ascii=False)


def _pairs(table: Mapping[str, Any]) -> list[str]:
    return [
        f"{key if re.fullmatch('[A-Za-z0-9_-]+', key) else _value(key)} = {_value(value)}"
        for key, value in table.items()
        if value is not None
    ]


def campaign_text(campaign: Mapping[str, Any]) -> str:
    """As people write the file, with an input to a line, which no TOML library does.

    `[execution]` is left out: it changes no number, and may hold the details of a site.
    """
    tables = {k: v for k, v in campaign.items() if isinstance(v, Mapping) and k != "execution"}
    lines = _pairs({k: v for k, v in campaign.items() if not isinstance(v, Mapping | list)})
    for name in sorted(tables, key=lambda name: name not in ("inputs", "dependence", "solver")):
        lines += ["", f"[{name}]", *_pairs(tables[name])]
    for limit in campaign.get("limit") or ():
        lines += ["", "[[limit]]", *_pairs(limit)]
    return "\n".join(lines).strip()


def _fingerprint(content: Any) -> str:
    data = content if isinstance(content, bytes) else json.dumps(content, sort_keys=True).encode()
    return hashlib.sha256(data).hexdigest()[:_DIGITS]


def _files(found: Evidence) -> list[tuple[str, str]]:
    """The solver's files and the user's tables, each with a fingerprint of what it held."""
    store = found.store
    rows = [
        (key.removeprefix("solver."), value[:_DIGITS])
        for key, value in store.identity.items()
        if isinstance(value, str) and _DIGEST.fullmatch(value)
    ]
    if "thresholds" in store.sources:
        name = store.campaign["susceptibility"]["data"]
        rows.append((f"the bench, {name}", _fingerprint(b64decode(store.sources["thresholds"]))))
    tables = store.sources.get("limits", {})
    return rows + [
        (f"the limit, {name}", _fingerprint(data_of(table))) for name, table in tables.items()
    ]


@dataclass(frozen=True)
class Heading:
    """The `title`, the `facts` under it by their labels, and what the page was made from."""

    title: str
    facts: dict[str, str]
    origin: str


def title_block(found: Evidence) -> Heading:
    result, given = found.result, found.campaign.report
    facts = {
        "Product": given.product,
        "Reference": given.reference,
        "Author": given.author,
        "Date": given.date or date.today(),
    }
    asked = {k: v for k, v in found.store.campaign.items() if k not in ("execution", "report")}
    origin = (
        f"Campaign “{result.name}”, fingerprint {_fingerprint([asked, _files(found)])}: a "
        f"{result.kind} analysis by the method {result.method}, with seed "
        f"{result.seed}, in tailwave {result.versions['tailwave']}."
    )
    shown = {label: str(fact) for label, fact in facts.items() if fact}
    return Heading(given.title or result.name, shown, origin)


def record(found: Evidence, versions: Mapping[str, str]) -> Iterator[Part]:
    named = ", ".join(f"{_NAMES.get(k, k)} {v}" for k, v in versions.items())
    kept = " Every solve is in its folder, and “tailwave export” writes them as a table."
    yield (
        f"This campaign, with seed {found.result.seed}, was run with {named}."
        + (kept if found.store.folder else "")
    )
    yield Listing(campaign_text(found.store.campaign))
    if files := _files(found):
        yield PageTable(("What it used", "Fingerprint"), files, "<<")
