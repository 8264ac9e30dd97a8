"""Moments by Gauss quadrature on a tensor grid.

Quadrature has no interval. Where the budget allows, a grid of one node fewer shows how far the
moments have settled.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import reduce

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.bootstrap import BootstrapIntervals
from tailwave.methods.distributions.marginals import Discrete, Marginal
from tailwave.methods.distributions.space import Space
from tailwave.methods.moments.summary import (
    finding,
    from_powers,
    powers,
    scaling_of,
    table_of,
    unknown,
    unscaled,
)
from tailwave.methods.rounds import Answer, Check, Problem, Round, Solved, Step, own
from tailwave.methods.stress.answer import out_of_budget
from tailwave.methods.surrogates.chaos.polynomials import Polynomials

FEWEST_NODES, MOST_NODES = 2, 12
"""One node has no spread, and the Gauss rule of a distribution loses its digits beyond a dozen."""
_SCORES = np.linspace(-8, 8, 1601)  # a trapezoid rule for the normal distribution
_UNSETTLED = 0.02  # of the deviation
_SHORT = 'No two grids agree within the precision. Raise the budget, or use method = "chaos".'


def _rule(marginal: Marginal, nodes: int) -> tuple[Array, Array]:
    """The Gauss rule of a bounded distribution itself, and Hermite's in the score of any other."""
    if isinstance(marginal, Discrete):
        return marginal.values, marginal.probabilities
    if np.array_equal(marginal.feature(_SCORES), _SCORES):
        z, weight = Polynomials.of(None).gauss(nodes)
        return marginal.value(z), weight
    return Polynomials.under(marginal.value(_SCORES), np.exp(-(_SCORES**2) / 2)).gauss(nodes)


def grid_size(space: Space, nodes: int) -> int:
    """The solves of a grid. A discrete input has all its values, whatever the `nodes`."""
    return math.prod(len(m.values) if isinstance(m, Discrete) else nodes for m in space.marginals)


def _grid(space: Space, nodes: int) -> Round:
    """The tensor product of the inputs' rules; with dependence, of Hermite's in the normals."""
    if space.copula is None:
        rules = [_rule(marginal, nodes) for marginal in space.marginals]
    else:
        rules = [Polynomials.of(None).gauss(nodes)] * space.dimension
    x = np.stack(np.meshgrid(*(axis for axis, _ in rules), indexing="ij"), axis=-1)
    x = x.reshape(-1, space.dimension)
    weight = reduce(np.kron, (weight for _, weight in rules))
    reason = f"A Gauss grid of {nodes} nodes for each input."
    x = x if space.copula is None else space.values(x)
    return Round("grid", reason, x, weight, {"nodes": np.array(nodes)})


def _moments(grid: Solved) -> Array:
    """NaN if a solve failed: the other nodes are no Gauss rule."""
    y = table_of([grid])
    if not np.isfinite(y).all():
        return np.full((4, y.shape[1]), np.nan)
    scaling = scaling_of(y)
    with np.errstate(invalid="ignore", divide="ignore"):
        return unscaled(scaling, np.array(from_powers(powers(scaling(y).T) @ grid.round.weight)))


def _next_nodes(problem: Problem, done: Sequence[int], left: int) -> int | None:
    """The next grid: that asked for, the next finer for a precision, or else the finest that the
    solves `left` allow. None to stop.
    """

    def size(nodes: int) -> int:
        return 0 if nodes in done else grid_size(problem.space, nodes)

    if "nodes" in problem.options:
        nodes: int = problem.options["nodes"]
        return nodes if 0 < size(nodes) <= left else None
    finer = [n for n in range(max(done, default=1) + 1, MOST_NODES + 1) if size(n) <= left]
    if not finer or problem.precision:
        return min(finer, default=None)
    # The grid before the finest is worth its solves only from 4 nodes on, or when both fit.
    paired = [n for n in finer if n > FEWEST_NODES and size(n) + size(n - 1) <= left]
    if paired and (paired[-1] >= 4 or paired[-1] == finer[-1]):
        return paired[-1] - 1 if size(paired[-1] - 1) else paired[-1]
    return finer[-1]


def _answer(grid: Solved, nodes: int, moments: Array, change: Array) -> Answer:
    if failed := int(np.isnan(grid.y).sum()):
        warning = (
            f"{failed} solves of the grid gave no output, and quadrature needs them all. Repair "
            'and rerun them, or use method = "chaos".'
        )
        return unknown([grid], warning).answer
    settled = "No coarser grid was solved to check it against."
    if np.isfinite(change).all():
        settled = (
            f"From the grid before, the mean moved by {change[0]:.2g} "
            f"and the deviation by {change[1]:.2g}."
        )
    if change.max() > _UNSETTLED * moments[1, 0]:
        settled += ' That is not settled: raise the budget, or use method = "chaos".'
    warnings = [f"Collocation on {nodes} nodes for each input has no interval. {settled}"]
    if nodes < 5:
        warnings.append("The skewness needs 4 nodes or more to be trusted, and the kurtosis 5.")
    unbounded = np.full(moments.shape, np.nan)
    return finding(
        [grid], BootstrapIntervals(moments, unbounded, unbounded), warnings, nodes=nodes
    ).answer


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """Grids of more and more nodes. The moments are Σ w·yᵏ on the finest."""
    grids = {int(solved.round.state["nodes"]): solved for solved in own(rounds)}
    following = _next_nodes(problem, list(grids), problem.left(rounds))
    if not grids:
        return Step(None, lambda: _grid(problem.space, following or FEWEST_NODES))
    wanted = problem.options.get("nodes")
    nodes = wanted if wanted in grids else max(grids)
    moments, coarser = _moments(grids[nodes]), [n for n in grids if n < nodes]
    change = np.abs(moments - (_moments(grids[max(coarser)]) if coarser else np.nan))[:2, 0]
    moved = [Interval(m, m - c, m + c) for m, c in zip(moments[:2, 0], change, strict=True)]
    precision = problem.precision
    met = precision is not None and all(precision.shortfall(interval) <= 1 for interval in moved)
    verdict = f"With {nodes} nodes for each input, the deviation is {moments[1, 0]:.6g}."
    check = Check(met or not (precision or following), verdict, Interval(moments[0, 0]))
    if following and (wanted or not met):
        return Step(check, lambda: _grid(problem.space, following))
    answer = _answer(grids[nodes], nodes, moments, change)
    if wanted and wanted != nodes:
        answer = out_of_budget(answer, f"the grid of {wanted} nodes")
    elif precision and not met:
        answer = replace(answer, complete=False, warnings=(*answer.warnings, _SHORT))
    return Step(check, answer=answer)
