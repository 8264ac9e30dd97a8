"""The Markdown that the Prefect UI shows."""

import re

from tailwave.report.result import Result
from tailwave.report.summary import with_interval

_VERDICTS = {True: "**Passed.** ", False: "**Not yet.** ", None: ""}


def _text(text: str) -> str:
    """A user's names and a solver's messages must not turn into links, pictures or HTML."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def rounds_page(result: Result) -> str:
    unit = result["output"]["unit"] if result["kind"] in ("quantile", "moments") else None
    lines = ["| Round | Solves | Why | Check | Estimate |", "|---|---|---|---|---|"]
    for entry in result["history"]:
        verdict = _VERDICTS[entry["passed"]] + _text(entry["verdict"] or "")
        estimate = "" if entry["estimate"] is None else _text(with_interval(entry, unit))
        cells = (entry["round"], entry["solves"], _text(entry["reason"]), verdict, estimate)
        lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(lines)


def result_page(result: Result) -> str:
    return "\n\n".join(_text(line) for line in str(result).splitlines() if line)
