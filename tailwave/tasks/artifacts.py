"""The Markdown that the Prefect UI shows."""

import re
from contextlib import suppress
from math import isfinite

from tailwave.core.records.campaign import CampaignResult
from tailwave.report.result import Result
from tailwave.report.summary import estimate_unit
from tailwave.report.wording import with_interval

_VERDICTS = {True: "**Passed.** ", False: "**Not yet.** ", None: ""}


def _text(text: str) -> str:
    """A user's names and a solver's messages must not turn into links, pictures or HTML."""
    return re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", " ".join(text.split()))


def _plot(result: CampaignResult) -> list[str]:
    from tailwave.report.figures.rounds import convergence, has_course
    from tailwave.report.figures.style import data_uri, render, styled

    # No picture is worth a campaign.
    with suppress(Exception), styled():
        if has_course(result):
            image = data_uri(render(convergence(result), "png"), "png")
            return [f"![The estimate by round]({image})", ""]
    return []


def rounds_page(result: CampaignResult) -> str:
    """The convergence plot, and a row for each round with the verdict of its check."""
    unit = estimate_unit(result)
    lines = ["| Round | Solves | Why | Check | Estimate |", "|---|---|---|---|---|"]
    for entry in result.history:
        verdict = _VERDICTS[entry.passed] + _text(entry.verdict or "")
        estimate = _text(with_interval(entry, unit)) if isfinite(entry.estimate) else ""
        cells = (entry.round, entry.solves, _text(entry.reason), verdict, estimate)
        lines.append("| " + " | ".join(map(str, cells)) + " |")
    return "\n".join(_plot(result) + lines)


def result_page(result: Result) -> str:
    """The summary that the command prints."""
    return "\n\n".join(_text(line) for line in str(result).splitlines() if line)
