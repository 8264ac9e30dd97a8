"""Conditional FORM and SORM (Kouassi, thesis, 2017): Pf = Σ w_j·P(failure | node j).

An input such as an azimuth can give the boundary several design points, or a shape far from a
paraboloid. Held at each node of a quadrature, it leaves a plain problem in the other inputs. The
same sum over a unit's threshold gives the failure probability against a susceptibility. The
searches of all nodes share their rounds.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.errors import InputError
from tailwave.methods.design_points import curvature
from tailwave.methods.design_points.node_sum import NodeAnswer, summed
from tailwave.methods.design_points.nodes import Nodes, nodes_of
from tailwave.methods.design_points.search import Search
from tailwave.methods.design_points.searches import Searches, advanced, next_points, search_cost
from tailwave.methods.design_points.survey import probe_points, survey
from tailwave.methods.mixture import wide
from tailwave.methods.reliability.aim import limit, severity, stamp, still_valid
from tailwave.methods.rounds import Check, Problem, Round, Solved, Step
from tailwave.methods.stress.answer import out_of_budget

SURVEY, SEARCH, HESSIAN = "node-survey", "node-search", "node-hessian"
_SCOUTS = 4  # wide draws for each free input, at each node
_MOST_STARTS = 4  # at each node, which has fewer design points than the whole problem
_NEGLIGIBLE = 1e-4  # of the sum: a node that FORM gives less is not worth its curvatures


def _signature(nodes: Nodes) -> Array:
    """A round serves only the nodes and the limits that it was drawn for."""
    column = -1 if nodes.column is None else nodes.column
    return np.array([column, *nodes.scores, *map(limit, nodes.problems)])


def _drawn(problem: Problem, rounds: Sequence[Solved], nodes: Nodes, kind: str) -> list[Solved]:
    own = _signature(nodes)
    return [
        solved
        for solved in still_valid(problem, rounds, kind)
        if (then := solved.round.state["nodes"]).shape == own.shape
        if np.allclose(then, own, rtol=1e-9, atol=0)
    ]


def _survey_points(problem: Problem, rounds: Sequence[Solved], nodes: Nodes) -> Array:
    """The wide draws and then the probe, in the normals of the free inputs."""
    rng, d = problem.generator(rounds), nodes.dimension
    return np.vstack([wide(d).draw(_SCOUTS * (d + 1), rng), probe_points(d, rng)])


def _surveyed(solved: Solved, nodes: Nodes) -> list[Searches]:
    """Nodes of the threshold all read the same solves."""
    u, scouts = solved.round.state["u"], _SCOUTS * (nodes.dimension + 1)
    outputs = np.broadcast_to(solved.y.reshape(-1, len(u)), (len(nodes.values), len(u)))
    return [
        Searches.after(survey(problem, u[:scouts], y[:scouts], y[scouts:]))
        for problem, y in zip(nodes.problems, outputs, strict=True)
    ]


def _resumed(last: Solved, found: Sequence[Searches]) -> list[Searches]:
    """Each node's searches, once they have taken in the round `last`."""
    node = last.round.state["node"]
    return [
        replace(one, all=advanced(last, one, np.flatnonzero(node == j)))
        for j, one in enumerate(found)
    ]


def _search_round(
    nodes: Nodes, found: Sequence[Searches], allowed: int
) -> tuple[Array, dict[str, Array]] | None:
    """The points that the searches want next, and the state. None if they want or get none."""
    searches = [(j, search) for j, one in enumerate(found) for search in one.all]
    cost = search_cost(nodes.dimension)
    # Every node gets one more start together, and only if all their searches can be afforded.
    for rank in range(_MOST_STARTS):
        new = [
            (j, Search.starting(*one.survey.starts[rank]))
            for j, one in enumerate(found)
            if len(one.all) <= rank < len(one.survey.starts)
        ]
        if rank and allowed < cost * (len(new) + sum(search.active for _, search in searches)):
            break
        searches += new
    steps = [found[j].differences.step for j, _ in searches]
    wanted, state = next_points([search for _, search in searches], steps, allowed)
    points = [nodes.points(searches[i][0], u) for i, u in wanted.items()]
    state["node"] = np.array([j for j, _ in searches])
    return (np.vstack(points), state) if points else None


def _first_order(found: Searches) -> NodeAnswer:
    """With no boundary in reach, the node fails always or never, as its median point does."""
    if points := found.design_points:
        return NodeAnswer(float(ndtr(-points[0].beta)), points[0], found)
    origin = found.survey.at_origin
    return NodeAnswer(math.nan if math.isnan(origin) else float(origin <= 0), None, found)


def _second_order(problem: Problem, node: NodeAnswer, drawn: Sequence[Solved]) -> NodeAnswer:
    """From a stencil round the node's design point, if one of the rounds `drawn` has it."""
    for solved in drawn if node.point else ():
        assert node.point is not None
        state = solved.round.state
        outputs = solved.y.reshape(len(state["step"]), -1)
        for centre, step, y in zip(state["centre"], state["step"], outputs, strict=True):
            if np.allclose(centre, [limit(problem), *node.point.landing], rtol=1e-9, atol=1e-6):
                g, beta, second = limit(problem) - severity(problem, y), node.point.beta, math.nan
                if np.ptp(g) > 0:
                    shape = curvature.from_hessian(g, step, len(centre) - 1, beta)
                    second = shape.probability(beta)
                return replace(node, second=second)
    return node


def _hessian_round(
    nodes: Nodes, answers: Sequence[NodeAnswer]
) -> tuple[Array, dict[str, Array]] | None:
    """A stencil round each design point that matters and has none yet."""
    parts = nodes.weights * [min(node.first, 1 - node.first) for node in answers]
    least = _NEGLIGIBLE * np.nansum(nodes.weights * [node.first for node in answers])
    points, centres, steps = [], [], []
    for j, node in enumerate(answers):
        if node.point and node.second is None and parts[j] > least:
            steps.append(curvature.stencil_step(node.searches.survey.noise, node.point.slope))
            centres.append([limit(nodes.problems[j]), *node.point.landing])
            u = node.point.landing + steps[-1] * curvature.stencil(nodes.dimension)
            points.append(nodes.points(j, u))
    state = {"centre": np.array(centres), "step": np.array(steps)}
    return (np.vstack(points), state) if points else None


def conditional_step(problem: Problem, rounds: Sequence[Solved], name: str) -> Step:
    """`name` is "form" or "sorm". It surveys each node, searches, and measures the curvatures."""
    nodes, left = nodes_of(problem), problem.left(rounds)
    count, d = len(nodes.values), nodes.dimension

    def solve(check: Check | None, kind: str, why: str, x: Array, state: dict[str, Array]) -> Step:
        state = {**state, "nodes": _signature(nodes), **stamp(problem, rounds, 0.0)}
        return Step(check, lambda: Round(kind, why, x, state=state))

    if not (surveys := _drawn(problem, rounds, nodes, SURVEY)):
        u = _survey_points(problem, rounds, nodes)
        x = np.vstack([nodes.points(j, u) for j in range(1 if nodes.column is None else count)])
        if len(x) + count * (d + 1) > left:
            raise InputError(
                f"analysis.budget: {count} nodes need about {len(x) + count * search_cost(d):,} "
                f"solves, and {left:,} are left. Raise it, lower nodes, or take the default method."
            )
        why = f"Wide draws, to start a search at each of {count} nodes."
        return solve(None, SURVEY, why, x, {"u": u})
    found = _surveyed(surveys[0], nodes)
    if searched := _drawn(problem, rounds, nodes, SEARCH):
        found = _resumed(searched[-1], found)
    answers, hessians = list(map(_first_order, found)), _drawn(problem, rounds, nodes, HESSIAN)
    active, so_far = sum(one.active for one in found), nodes.weights @ [a.first for a in answers]
    verdict = f"Searches at {count} nodes: {active} under way."
    check = Check(False, verdict, Interval(float(so_far) if searched else math.nan))
    reserve = min(count * len(curvature.stencil(d)), problem.budget // 2) * (name == "sorm")
    if wanted := _search_round(nodes, found, left - reserve):
        return solve(check, SEARCH, "Steps and finite differences at every node.", *wanted)
    if name == "sorm":
        answers = [
            _second_order(*pair, hessians) for pair in zip(nodes.problems, answers, strict=True)
        ]
        if (wanted := _hessian_round(nodes, answers)) and len(wanted[0]) <= left:
            return solve(check, HESSIAN, "The curvatures of the boundary at each node.", *wanted)
    answer = summed(problem, nodes, answers, name)
    if active or any(one.survey.starts and not one.all for one in found):
        answer = out_of_budget(answer, "every search had converged")
    elif wanted:
        answer = out_of_budget(answer, "the curvatures, so this is FORM's figure")
    current = Interval(answer.sections["failure"].estimate)
    return Step(Check(answer.complete, verdict, current), answer=answer)
