"""Our figures beside the published ones for the crosstalk and the wire, with why they differ.

The sources are Larbi, Besnier and Pecqueux (CEM 2014) and Kouassi (thesis, 2017).
"""

import math

import numpy as np

from benchmarks.failure_problems import CROSSTALK, WIRE, WIRES, FailureProblem
from benchmarks.tabulated import tabulated
from benchmarks.variance_problems import WIRE_INDICES, WIRE_NAMES, indices
from tailwave.methods.registry import find_method
from tailwave.methods.rounds import Problem, drive, spent

CROSSTALK_PUBLISHED = (
    {"monte-carlo": 0.032, "form": 0.072, "sorm": 0.035},
    {"monte-carlo": 0.0314, "form": 0.1114, "sorm": 0.0385},
    {"monte-carlo": 0.0230, "form": 0.0477, "sorm": 0.0391},
    {"monte-carlo": 0.0242, "form": 0.0820, "sorm": 0.0056},
    {"monte-carlo": 0.0300, "form": 0.1125, "sorm": 0.0433},
)
WIRE_PUBLISHED = (
    {"monte-carlo": 2.24e-4, "form": 3.183e-3, "sorm": 1.10e-4, "subset": 2.12e-4},
    {"monte-carlo": 3.53e-4, "form": 4.285e-3, "sorm": 1.81e-4, "subset": 3.28e-4},
    {"monte-carlo": 8.81e-5, "form": 6.037e-3, "sorm": 5.41e-5, "subset": 7.89e-5},
)
BUDGETS = {
    "form": 2000, "sorm": 2000, "sorm, points": 2000, "importance": 3000, "nais": 3000,
    "subset": 10_000,
}  # fmt: skip

CROSSTALK_NOTES = """
Monte Carlo: the published figures are 3 to 15% under the truth of our model. They have an error of
  8 to 9%, and the spacing of wires at unequal heights can be read in more than one way.
FORM: two to five times too large, here and in the source. Failure needs a low R1 and a low R4, a
  corner that a plane covers badly. At 0.4-0.6 MHz ours is above the source's, as the truth is. From
  5 MHz on, the largest of 101 frequencies ripples with the length, and each ripple has a nearest
  point. At 6-7 and 8-9 MHz ours is nearer to the origin than the source's, so gives more.
SORM: a Hessian measures one ripple, so it scatters, ours as the source's. Point fitting spans many
  ripples, and lands within about 30% of the truth. It is the default where a search ends on a kink.
"""
WIRE_NOTES = """
FORM and SORM (Hessian) agree with the source to 2%. FORM is 12 to 70 times too large, since the
  region of failure is narrow (its largest curvature is 25). SORM counts that, but at the nearest of
  several design points alone: their sum is closer to the truth.
Point fitting is 5 to 9 times too large. It looks a whole β to each side, steps over that narrow
  bend, and finds no curvature above 1.
Sampling: the differences are sampling error, which the intervals show.
"""


def _row(case: FailureProblem, name: str, budget: int, published: float) -> str:
    method, _, curvature = name.partition(", ")
    problem = case.problem(budget, options={"curvature": curvature} if curvature else {})
    answer, rounds = drive(find_method("failure", method), problem, case.function)
    failure = answer.sections["failure"]
    detail = f"{failure['low']:.3g} to {failure['high']:.3g}"
    if "beta" in failure:
        points = answer.sections["design_points"]
        detail = "β " + ", ".join(f"{p['beta']:.3f}{'' if p['converged'] else '*'}" for p in points)
        if len(points) > 1:
            detail += f"; sum {np.nansum([point[method] for point in points]):.3g}"
    source = "" if math.isnan(published) else f"{published:.4g}"
    return f"  {name:14}{spent(rounds):8}{source:>11}{failure['estimate']:11.4g}   {detail}"


def _failures(cases: tuple, tables: tuple, draws: int, notes: str) -> None:
    for case, published in zip(cases, tables, strict=True):
        print(f"{case.name}: true Pf {case.truth:.4g}")
        print(f"  {'method':14}{'solves':>8}{'published':>11}{'ours':>11}   (* not converged)")
        for name, budget in ({"monte-carlo": draws} | BUDGETS).items():
            print(_row(tabulated(case), name, budget, published.get(name, math.nan)), flush=True)
    print(notes)


def _sobol() -> None:
    print(f"{'Sobol indices of the wire':34}" + "".join(f"{name:>8}" for name in WIRE_NAMES))
    tables = {"reference": WIRE_INDICES}
    for method, budget in (("chaos", 1000), ("chaos", 3000), ("monte-carlo", 260_000)):
        problem = Problem(WIRE.space, budget)
        answer, _ = drive(find_method("sensitivity", method), problem, WIRE.function)
        tables[f"{method}, {budget}"] = indices(answer.sections["sensitivity"], WIRE_NAMES)
    for name, table in tables.items():
        for order, row, truth in zip(("first", "total"), table, WIRE_INDICES, strict=True):
            cells = "".join(f"{index:8.3f}" for index in row)
            print(f"  {name:24}{order:8}{cells}   off by {np.abs(row - truth).max():.3f}")
    print("\nThe chaos misses some interactions of the angles, and monte-carlo has sampling error.")


if __name__ == "__main__":
    _failures(CROSSTALK, CROSSTALK_PUBLISHED, 20_000, CROSSTALK_NOTES)
    _failures(WIRES, WIRE_PUBLISHED, 300_000, WIRE_NOTES)
    _sobol()
