"""The sections that a `[susceptibility]` adds."""

from tailwave.core.numbers import hertz
from tailwave.core.records.bench import BenchFit
from tailwave.methods.goal import BenchFailure
from tailwave.methods.susceptibility.fusion import fuse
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


SUSCEPTIBILITY = Section("susceptibility", BenchFit, _fused)
