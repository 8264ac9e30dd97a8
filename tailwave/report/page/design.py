"""The chapter of a design search."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from tailwave.campaign.designs import changed_input
from tailwave.report.evidence import Evidence
from tailwave.report.figures.design import trade_off
from tailwave.report.page.parts import Listing, PageTable, Part, Picture
from tailwave.report.page.record import campaign_text
from tailwave.report.wording import number


def lines_to_paste(found: Evidence) -> str:
    """The entries of `[inputs]` that the chosen design changes."""
    changes: dict[str, dict[str, Any]] = {}
    for name, value in found.document["design"]["values"].items():
        owner, _, key = name.rpartition(".")
        changes.setdefault(owner, {})[key] = value
    entries = {n: changed_input(found.campaign.inputs[n], keys) for n, keys in changes.items()}
    return campaign_text({"inputs": entries})


def chosen_design(found: Evidence) -> Iterator[Part]:
    if not (design := found.document.get("design")):
        return
    if design["trade_off"] and len(design["trade_off"]["cost"]) > 1:
        caption = (
            "What a lower failure probability costs. The curve is the surrogate's forecast, which "
            "is least sure far from the chosen design. Only the bar rests on fresh solves."
        )
        yield Picture("trade-off", caption, partial(trade_off, found.document))
    yield "To adopt the design, put these lines in place of the campaign's own:"
    yield Listing(lines_to_paste(found))
    if levers := design["levers"]:
        yield (
            f"From there, one step of {levers[0]['variable']} buys the most, by the surrogate. A "
            "step is a tenth of a range, or the next value of a list."
        )
        rows = [
            (
                lever["variable"],
                design["values"][lever["variable"]],
                lever["to"],
                f"× {number(lever['factor'], digits=2)}" if lever["factor"] else "none foreseen",
                "" if lever["cost"] is None else f"{lever['cost']:+.3g}",
            )
            for lever in levers
        ]
        yield PageTable(("Variable", "Chosen", "A step to", "Failures", "Cost"), rows, "<>>>>")
