"""The chapters that show how far the answer can be trusted."""

from collections.abc import Iterator, Sequence
from functools import partial
from math import isfinite

from tailwave.core.records.campaign import CampaignResult, RoundReport, SolveFault
from tailwave.core.records.fitted import FittedDistributions
from tailwave.core.records.tail import Agreement, Refits
from tailwave.report import summary
from tailwave.report.evidence import Evidence
from tailwave.report.figures import distributions, rounds, tail
from tailwave.report.page.parts import Listing, PageTable, Part, Picture
from tailwave.report.wording import bounds, plural, tail_error

_OPEN_ROUNDS, _LOG_LINES, _LINE = 8, 8, 300
_VERDICTS = {True: "✓ ", False: "○ ", None: ""}


def _row(result: CampaignResult, entry: RoundReport) -> tuple[object, ...]:
    unit = summary.estimate_unit(result)
    estimate = bounds(entry, unit)[0] if isfinite(entry.estimate) else ""
    verdict = _VERDICTS[entry.passed] + (entry.verdict or "")
    return entry.round, f"{entry.solves:,}", entry.reason, verdict, estimate


def history(found: Evidence, entries: Sequence[RoundReport]) -> Iterator[Part]:
    result = found.result
    if rounds.has_course(result):
        caption = "The estimate after each round. A bar that runs to the edge is open on that side."
        yield Picture("convergence", caption, partial(rounds.convergence, result))
    header = ("Round", "Solves", "Why", "Check (✓ passed, ○ not yet)", "Estimate")
    rows = [_row(result, entry) for entry in entries]
    if len(rows) > 1.5 * _OPEN_ROUNDS:
        earlier, rows = rows[:-_OPEN_ROUNDS], rows[-_OPEN_ROUNDS:]
        yield PageTable(header, earlier, ">><<>", f"The first {len(earlier)} rounds")
    yield PageTable(header, rows, ">><<>")


def surrogate(found: Evidence, section: Agreement) -> Iterator[Part]:
    if len(section.solved):
        caption = "Solves that the surrogate had not seen, against what it predicted for them."
        if isfinite(section.tail_correlation):
            caption += f" In the tail, the correlation is {section.tail_correlation:.3f}."
        if error := tail_error(section, found.result.output.unit):
            caption += f" The median error there is {error}."
        yield Picture("surrogate", caption, partial(tail.surrogate, found.result, section))


def refits(found: Evidence, section: Refits) -> Iterator[Part]:
    if len(section.size):
        caption = "The surrogate's own estimate, when it is refitted to more and more points."
        yield Picture("refits", caption, partial(rounds.refits, found.result, section))


def fitted(found: Evidence, section: FittedDistributions) -> Iterator[Part]:
    yield " ".join(summary.fitted_lines(found.result, section))
    caption = "The fitted distributions (blue) against the measurements (orange)."
    yield Picture("laws", caption, partial(distributions.distributions_figure, found.campaign))


def faults(verb: str, _: Evidence, groups: Sequence[SolveFault]) -> Iterator[Part]:
    for group in groups:
        where = f" The files of the first are in {group.folder}" if group.folder else ""
        yield f"{plural(group.count, 'solve')} {verb}: {group.reason.rstrip('.')}.{where}"
        # Python underlines the code in a traceback.
        if lines := [line for line in group.log.splitlines() if line.strip(" ^~")]:
            yield Listing("\n".join(line[:_LINE] for line in lines[-_LOG_LINES:]))
