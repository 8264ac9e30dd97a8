"""The chapter that lets someone else repeat the campaign."""

import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from tailwave.report.evidence import Evidence
from tailwave.report.page.parts import Listing, Part, Table

_DIGEST = re.compile("[0-9a-f]{64}")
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
    lines = _pairs({k: v for k, v in campaign.items() if not isinstance(v, Mapping)})
    for name in sorted(tables, key=lambda name: name not in ("inputs", "dependence", "solver")):
        lines += ["", f"[{name}]", *_pairs(tables[name])]
    return "\n".join(lines).strip()


def record(found: Evidence) -> Iterator[Part]:
    document = found.document
    versions = ", ".join(f"{_NAMES.get(k, k)} {v}" for k, v in document["versions"].items())
    kept = " Every solve is in its folder, and “tailwave export” writes them as a table."
    yield (
        f"This campaign, with seed {document['seed']}, was run with {versions}."
        + (kept if found.store.folder else "")
    )
    yield Listing(campaign_text(found.store.campaign))
    digests = [
        (key.removeprefix("solver."), value[:16])
        for key, value in found.store.identity.items()
        if key.startswith("solver.") and isinstance(value, str) and _DIGEST.fullmatch(value)
    ]
    if digests:
        yield Table(("What the solver used", "Fingerprint"), digests, "<<")
