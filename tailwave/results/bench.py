"""The sections that a `[susceptibility]` adds."""

from tailwave.core.numbers import hertz
from tailwave.core.records.bench import BenchFit, BenchMargin
from tailwave.core.records.estimates import Failure
from tailwave.methods.goal import BenchFailure
from tailwave.methods.susceptibility.fusion import fuse
from tailwave.methods.susceptibility.margin import widened_margin
from tailwave.results.section import Addition, Basis, Section

_MANY = 0.1  # of the failures


def _fused(basis: Basis) -> Addition:
    problem, bench = basis.study.problem, basis.study.problem.susceptibility
    if bench is None or basis.stress is None:
        return Addition()
    precision = problem.precision if isinstance(problem.goal, BenchFailure) else None
    fused = fuse(basis.stress, bench, precision)
    fit, warnings = fused.sections["susceptibility"], [*fused.warnings]
    if bench.shapes and (beyond := fit["by_frequency"].beyond) >= _MANY:
        lowest, highest = map(hertz, bench.shapes.profile.hertz[[0, -1]])
        warnings.append(
            f"{beyond:.0%} of the failures lie outside the tested range, {lowest} to {highest}, "
            "where the thresholds are only assumed. Test there, or limit the sweep with "
            "output.band."
        )
    output = basis.study.criterion.answered(bench)
    return Addition(fit, warnings, {**fused.sections, "output": output})


def _widened(basis: Basis) -> Addition:
    """The margin counts the size of measured tables, as the failure probability does."""
    sections = basis.answer.sections
    margin, failure = BenchMargin.of(sections["margin"]), Failure.of(sections["failure"])
    return Addition(widened_margin(margin, failure))


SUSCEPTIBILITY = Section("susceptibility", BenchFit, _fused)
WIDENED = Section("margin", BenchMargin, _widened, needs=("margin", "learned"))
