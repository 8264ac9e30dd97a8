"""The answer of conditional FORM or SORM, from that at each node."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.core.numbers import percentage
from tailwave.core.records.estimates import Failure
from tailwave.core.records.tail import Conditional
from tailwave.methods.design_points.nodes import Nodes
from tailwave.methods.design_points.search import FARTHEST, Phase, Search
from tailwave.methods.design_points.searches import Searches
from tailwave.methods.distributions.marginals import Discrete
from tailwave.methods.rounds import Answer, Problem
from tailwave.methods.susceptibility.description import describe

_COARSE = 0.6  # of the sum: a node that holds more stands alone on a peak that the rule misses
_MATTERS = 0.01  # of the sum: nodes in doubt that hold less bring no warning


@dataclass(frozen=True)
class NodeAnswer:
    """The `first`-order probability at a node, and its design `point` if the `searches` found one.

    The `second`-order one is None where it was not sought, and NaN where it is undefined.
    """

    first: float
    point: Search | None
    searches: Searches
    second: float | None = None

    @property
    def probability(self) -> float:
        return self.first if self.second is None or math.isnan(self.second) else self.second

    @property
    def astray(self) -> bool:
        """Whether no search met the boundary, or saw it to lie out of reach."""
        sloped = [search for search in self.searches.all if search.slope.any()]
        return self.point is None and not any(abs(search.beta) >= FARTHEST for search in sloped)


def _doubts(nodes: Nodes, answers: Sequence[NodeAnswer], shares: Array, exact: bool) -> list[str]:
    """`shares` (m,) are the nodes' parts of the sum. The rule is `exact` for a discrete input."""
    warnings = []
    for fault, at_fault in {
        "the search did not converge, so a nearer failure may exist": [
            node.point is not None and node.point.phase != Phase.CONVERGED for node in answers
        ],
        "there are several design points, and the nearest alone counts": [
            len(node.searches.design_points) > 1 for node in answers
        ],
        "SORM is undefined, so FORM's figure counts": [
            node.second is not None and math.isnan(node.second) for node in answers
        ],
    }.items():
        if (share := shares[at_fault].sum()) > _MATTERS:
            warnings.append(f"At nodes that hold {percentage(min(share, 1))} of the sum, {fault}.")
    if astray := sum(node.astray for node in answers):
        warnings.append(
            f"At {astray} of {len(answers)} nodes the search met no failure boundary, so each "
            "counts as failing always or never, as its median point does."
        )
    if not exact and shares.max() > _COARSE:
        warnings.append(
            f"One of the {len(nodes.values)} nodes holds {percentage(shares.max())} of the sum, "
            "so they may be too few. Raise nodes until the answer stays."
        )
    return warnings


def summed(problem: Problem, nodes: Nodes, answers: Sequence[NodeAnswer], name: str) -> Answer:
    """`answers` has one for each node, and `name` is "form" or "sorm"."""
    probability = np.array([node.probability for node in answers])
    total, held = min(float(nodes.weights @ probability), 1), problem.options.get("condition")
    warnings = [
        f"Conditional {name.upper()} is an approximation: it has no interval. To sign a figure, "
        'use method = "adaptive".'
    ]
    if problem.susceptibility is not None:
        warnings.append("It takes the likeliest curve of the thresholds as exact.")
        warnings += describe(problem.susceptibility)["warnings"]
    exact = nodes.column is not None and isinstance(problem.space.marginals[nodes.column], Discrete)
    warnings += _doubts(nodes, answers, nodes.weights * probability / (total or 1), exact)
    if not total and all(node.point is None for node in answers):
        total = math.nan
    sections = {
        "failure": Failure(**Interval(total).section(), beta=float(-ndtri(total))),
        "conditional": Conditional(
            input=held,
            value=nodes.values,
            weight=nodes.weights,
            beta=np.array([node.point.beta if node.point else math.nan for node in answers]),
            probability=probability,
        ),
    }
    return Answer(sections, tuple(warnings))
