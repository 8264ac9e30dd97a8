"""The chapters that show how far the answer can be trusted."""

from collections.abc import Iterator
from functools import partial

from tailwave.report import summary
from tailwave.report.evidence import Evidence
from tailwave.report.figures import distributions, rounds, tail
from tailwave.report.page.parts import Listing, PageTable, Part, Picture
from tailwave.report.wording import Document, bounds, plural, tail_error

_OPEN_ROUNDS, _LOG_LINES, _LINE = 8, 8, 300
_VERDICTS = {True: "✓ ", False: "○ ", None: ""}


def _row(document: Document, entry: Document) -> tuple[object, ...]:
    unit = summary.estimate_unit(document)
    estimate = "" if entry["estimate"] is None else bounds(entry, unit)[0]
    verdict = _VERDICTS[entry["passed"]] + (entry["verdict"] or "")
    return entry["round"], f"{entry['solves']:,}", entry["reason"], verdict, estimate


def history(found: Evidence) -> Iterator[Part]:
    document = found.document
    if rounds.has_course(document):
        caption = "The estimate after each round. A bar that runs to the edge is open on that side."
        yield Picture("convergence", caption, partial(rounds.convergence, document))
    header = ("Round", "Solves", "Why", "Check (✓ passed, ○ not yet)", "Estimate")
    rows = [_row(document, entry) for entry in document["history"]]
    if len(rows) > 1.5 * _OPEN_ROUNDS:
        earlier, rows = rows[:-_OPEN_ROUNDS], rows[-_OPEN_ROUNDS:]
        yield PageTable(header, earlier, ">><<>", f"The first {len(earlier)} rounds")
    yield PageTable(header, rows, ">><<>")


def surrogate(found: Evidence) -> Iterator[Part]:
    document = found.document
    if (section := document.get("surrogate")) and section["solved"]:
        caption = "Solves that the surrogate had not seen, against what it predicted for them."
        if section["tail_correlation"] is not None:
            caption += f" In the tail, the correlation is {section['tail_correlation']:.3f}."
        if error := tail_error(section, document["output"]["unit"]):
            caption += f" The median error there is {error}."
        yield Picture("surrogate", caption, partial(tail.surrogate, document))
    if document.get("convergence", {}).get("size"):
        caption = "The surrogate's own estimate, when it is refitted to more and more points."
        yield Picture("refits", caption, partial(rounds.refits, document))


def learned(found: Evidence) -> Iterator[Part]:
    if "learned" in found.document:
        yield " ".join(summary.fitted_lines(found.document))
        caption = "The fitted distributions (blue) against the measurements (orange)."
        yield Picture("laws", caption, partial(distributions.distributions_figure, found.campaign))


def failures(found: Evidence) -> Iterator[Part]:
    for key, verb in (("failed_solves", "failed"), ("suspect_solves", "finished, but in doubt")):
        for group in found.document[key]:
            where = f" The files of the first are in {group['folder']}" if group["folder"] else ""
            yield f"{plural(group['count'], 'solve')} {verb}: {group['reason'].rstrip('.')}.{where}"
            # Python underlines the code in a traceback.
            if lines := [line for line in group["log"].splitlines() if line.strip(" ^~")]:
                yield Listing("\n".join(line[:_LINE] for line in lines[-_LOG_LINES:]))
