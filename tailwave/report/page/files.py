"""report.html and its figures in a campaign's folder."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from tailwave.engine.document import REPORT, RESULTS
from tailwave.report.result import Result, evidence_of
from tailwave.storage.atomic import write_atomically
from tailwave.storage.store import read_store

FIGURES = "report-figures"
_NAMES = (
    "conditional", "convergence", "drivers", "envelope", "exceedance", "fields", "histogram",
    "laws", "margin", "overlap", "pairs", "refits", "sensitivity", "surrogate", "susceptibility",
    "sweep", "sweep-moments", "thresholds", "trade-off", *(f"sweep-{n}" for n in range(2, 9)),
)  # fmt: skip
"""Every figure that a report can have. No other file is ever removed."""


def remove_figures(folder: Path) -> None:
    for name in _NAMES:
        with suppress(OSError):
            (folder / FIGURES / f"{name}.svg").unlink()


def write_report(result: Result, folder: Path) -> list[str]:
    """Writes the figures, then the page. Gives what could not be shown."""
    from tailwave.report.page.html import page

    made = page(evidence_of(result))
    remove_figures(folder)
    for name, image in made.images.items():
        (folder / FIGURES).mkdir(exist_ok=True)
        (folder / FIGURES / f"{name}.svg").write_bytes(image)
    write_atomically(folder / REPORT, made.html.encode(errors="replace"))
    return made.gaps


def refresh_report(folder: Path, result: Result | None, note: Callable[[str], None]) -> None:
    """Brings the report up to results.json, if there is one. It never fails the run."""
    results, report = folder / RESULTS, folder / REPORT
    try:
        if not results.exists():
            return
        if not report.exists() or report.stat().st_mtime_ns < results.stat().st_mtime_ns:
            for gap in write_report(result or Result(read_store(folder)), folder):
                note(f"Warning: in {REPORT}: {gap}")
            note(f"The report is in {report}")
    except Exception as error:
        note(
            f"Warning: {report} was not written ({error}). The solves and {RESULTS} are safe, "
            "and `tailwave report` tries again."
        )
