"""The chapter that gives the answer at each frequency."""

from collections.abc import Iterator
from functools import partial

from tailwave.report import limits
from tailwave.report.evidence import Evidence
from tailwave.report.figures import sweep
from tailwave.report.page.parts import PageTable, Part, Picture

MOST_FIGURES = 8


def _parts(found: Evidence) -> Iterator[Part]:
    document = found.document
    thresholds = {each["output"]: each["threshold"] for each in document.get("limits", ())}
    for place, section in enumerate(limits.sweeps_of(document)[:MOST_FIGURES], 1):
        held = f"{100 * section['envelope']['probability']:.10g}%"
        caption = (
            f"At each frequency taken alone, {held} of units lie under the envelope. A peak lies "
            "at another frequency in each unit, so more units may exceed a limit than the envelope "
            "suggests."
        )
        draw = partial(sweep.figure, section, thresholds.get(section["output"]))
        yield Picture("sweep" if place == 1 else f"sweep-{place}", caption, draw)
    if bands := limits.troubles(document):
        yield (
            "A failing unit counts for the band in which it is worst, and may exceed the limit in "
            "others too. The shares come from the surrogate, and have no interval."
        )
        header = ("Output", "Band", "Share of the failures", "Over the limit here", "Driven by")
        rows = [
            (
                name,
                limits.span(b["band"]),
                *map(limits.share, (b["share"], b["involved"])),
                ", ".join(b["drivers"]),
            )
            for name, b in bands
        ]
        yield PageTable(header, rows, "<<>><")


def against_limit(found: Evidence) -> Iterator[Part]:
    if limits.is_limited(found.document):
        yield from _parts(found)


def without_limit(found: Evidence) -> Iterator[Part]:
    if not limits.is_limited(found.document):
        yield from _parts(found)
