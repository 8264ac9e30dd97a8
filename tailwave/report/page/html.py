"""From a result to its page, its figures, and its display in a notebook."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from tailwave.report.evidence import Evidence
from tailwave.report.figures.style import data_uri, render, styled
from tailwave.report.page import checks, findings
from tailwave.report.page.design import chosen_design
from tailwave.report.page.headline import headline
from tailwave.report.page.parts import Part, Picture
from tailwave.report.page.record import record, title_block

Writer = Callable[[Evidence, Any], Iterable[Part]]

CHAPTERS: list[tuple[str, str, Writer]] = [
    ("design", "The chosen design", chosen_design),
    ("worst_frequencies", "Against the limit", findings.final_table),
    ("sweep", "Against the limit", findings.against_limit),
    ("exceedance", "How often each level is reached", findings.exceedance),
    ("susceptibility", "Stress against susceptibility", findings.bench),
    ("margin", "Stress against susceptibility", findings.gains),
    ("sensitivity", "Where the variance comes from", findings.sensitivity),
    ("moments", "The spread of the output", findings.moments),
    ("design_points", "The likeliest failure", findings.design_points),
    ("conditional", "Failure node by node", findings.conditional),
    ("drivers", "What drives the extremes", findings.drivers),
    ("solves", "The worst cases found", findings.worst_cases),
    ("sweep", "At each frequency", findings.without_limit),
    ("solves", "The sweep", findings.solved_sweeps),
    ("learned", "Distributions fitted to measurements", checks.fitted),
    ("history", "Round by round", checks.history),
    ("surrogate", "Surrogate against solver", checks.surrogate),
    ("convergence", "Surrogate against solver", checks.refits),
    ("failed_solves", "Failed and suspect solves", partial(checks.faults, "failed")),
    (
        "suspect_solves",
        "Failed and suspect solves",
        partial(checks.faults, "finished, but in doubt"),
    ),
    ("read", "How your files and signals were read", lambda _, lines: iter(lines)),
    ("versions", "To reproduce it", record),
]
"""In order: a section's key, a title, and what writes there if the result has that section."""
_AGAINST_A_BENCH = ("thresholds", "overlap")
_TEMPLATES = Environment(
    loader=PackageLoader(__package__, "templates"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


@dataclass(frozen=True)
class Page:
    """`gaps` says what could not be shown, and why."""

    html: str
    images: dict[str, bytes]
    gaps: list[str]


@dataclass(frozen=True)
class _Draft:
    """A fault costs the reader one part of the page, and is owned up to in its place."""

    images: dict[str, bytes] = field(default_factory=dict)
    gaps: list[str] = field(default_factory=list)

    def _gap(self, what: str, error: Exception) -> str:
        self.gaps.append(f"{what} could not be shown ({type(error).__name__}: {error}).")
        return self.gaps[-1]

    def drawn(self, part: Part) -> Part:
        if isinstance(part, Picture):
            try:
                self.images[part.name] = render(part.draw(), "svg")
            except Exception as error:
                return self._gap(f"The figure “{part.name}”", error)
        return part

    def parts(self, title: str, found: Evidence) -> Iterator[Part]:
        try:
            yield from map(self.drawn, _parts(title, found))
        except Exception as error:
            yield self._gap(f"The chapter “{title}”", error)

    def fill(self, template: str, found: Evidence, **more: object) -> str:
        return _TEMPLATES.get_template(template).render(
            result=found.result,
            headline=headline(found),
            images={name: data_uri(svg, "svg+xml") for name, svg in self.images.items()},
            **more,
        )


def _titles() -> list[str]:
    return list(dict.fromkeys(title for _, title, _ in CHAPTERS))


def _parts(chapter: str, found: Evidence) -> Iterator[Part]:
    for key, title, write in CHAPTERS:
        if title == chapter and key in found.result and (section := found.result[key]) != ():
            yield from write(found, section)


def _pictures(found: Evidence) -> Iterator[Picture]:
    return (p for title in _titles() for p in _parts(title, found) if isinstance(p, Picture))


def _leading(pictures: list[Picture]) -> Picture | None:
    """The figure of the first screen: the one that shows what fails, or else the first."""
    if pictures and pictures[0].name == "exceedance":
        return next((found for found in pictures if found.name in _AGAINST_A_BENCH), pictures[0])
    return next(iter(pictures), None)


def figures(found: Evidence) -> dict[str, Figure]:
    with styled():
        return {picture.name: picture.draw() for picture in _pictures(found)}


def page(found: Evidence) -> Page:
    draft = _Draft()
    with styled():
        chapters = {title: parts for title in _titles() if (parts := [*draft.parts(title, found)])}
    pictures = [part for parts in chapters.values() for part in parts if isinstance(part, Picture)]
    leading = _leading(pictures) if found.store.result else None
    chapters = {
        title: rest
        for title, parts in chapters.items()
        if (rest := [part for part in parts if part is not leading])
    }
    text = draft.fill(
        "report.html", found, chapters=chapters, leading=leading, block=title_block(found)
    )
    return Page(text, draft.images, draft.gaps)


def notebook_html(found: Evidence) -> str:
    """The head of the page, with its figure."""
    draft = _Draft()
    with styled():
        leading = _leading([*_pictures(found)])
        first = leading and draft.drawn(leading)
    return draft.fill("notebook.html", found, picture=first)
