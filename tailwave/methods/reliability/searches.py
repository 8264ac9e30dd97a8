"""Searches from several starts, side by side: a round holds what each of them wants next."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr

from tailwave.methods.interval import Interval
from tailwave.methods.reliability.aim import aim_of, limit, stamp, still_valid
from tailwave.methods.reliability.sampling import SCOUT, weighted_round
from tailwave.methods.reliability.search import (
    FARTHEST,
    ON_BOUNDARY,
    Differences,
    Phase,
    Search,
    advance,
)
from tailwave.methods.reliability.survey import PROBE, Survey, probe_round, survey
from tailwave.methods.rounds import Check, Problem, Round, Solved, Step, own, stacked

SEARCH = "search"
_USUAL_ITERATIONS = 12
_NEGLIGIBLE = 1e-4

Known = Mapping[bytes, float]
"""The output of each point that was solved."""


def _same_place(a: Search, b: Search) -> bool:
    return bool(norm(a.u - b.u) < 0.05 + 0.2 * norm(b.u))


@dataclass(frozen=True)
class Searches:
    survey: Survey
    differences: Differences
    all: list[Search]

    @property
    def active(self) -> int:
        return sum(search.active for search in self.all)

    @property
    def design_points(self) -> list[Search]:
        """Nearest first. Until a search reaches the boundary, the one closest to it stands in."""
        # The far side of a band of failures faces away from the origin, and is no design point.
        known = [
            search
            for search in self.all
            if search.phase != Phase.DROPPED and search.slope.any() and abs(search.beta) < FARTHEST
            if search.beta * self.survey.at_origin >= 0 or abs(search.beta) < 0.01
        ]
        ended = [
            s for s in known if s.phase == Phase.CONVERGED or (s.gap < ON_BOUNDARY and not s.active)
        ]
        if not ended:
            return sorted((s for s in known if s.active), key=lambda s: s.gap)[:1]
        found: list[Search] = []
        for search in sorted(
            ended, key=lambda s: abs(s.beta) + 0.01 * (s.phase != Phase.CONVERGED)
        ):
            small = found and ndtr(-abs(search.beta)) < _NEGLIGIBLE * ndtr(-abs(found[0].beta))
            if not (small or any(_same_place(search, other) for other in found)):
                found.append(search)
        return found

    def check(self) -> Check:
        found, converged = self.design_points, sum(s.phase == Phase.CONVERGED for s in self.all)
        verdict = f"Searches: {converged} converged, {self.active} under way."
        if not found:
            return Check(False, verdict)
        passed = not self.active and found[0].phase == Phase.CONVERGED
        beta = found[0].beta
        return Check(passed, f"{verdict} β = {beta:.4g}.", Interval(float(ndtr(-beta))))


def _after(last: Solved, found: Searches) -> list[Search]:
    state, g = last.round.state, found.survey.margin(last.y)
    searches = []
    for i in range(len(state["phase"])):
        stored = {field.name: state[field.name][i] for field in fields(Search)}
        search, its = Search(**stored), g[state["owner"] == i]
        searches.append(advance(search, its, found.differences) if len(its) else search)
    for i, search in enumerate(searches):
        # Two searches that meet would go the same way.
        leaders = [s for s in searches[:i] if s.active and s.iterations]
        leaders += [s for s in searches if s.phase == Phase.CONVERGED]
        if search.active and any(_same_place(replace(search, u=search.trial), s) for s in leaders):
            searches[i] = replace(search, phase=Phase.DROPPED)
    return searches


def _caught_up(problem: Problem, search: Search, found: Searches, known: Known) -> Search:
    """Takes the steps whose points were all solved before, so that every round brings a solve."""
    while search.active:
        x = problem.space.values(search.wanted(found.differences.step))
        if not all(point.tobytes() in known for point in x):
            break
        y = np.array([known[point.tobytes()] for point in x])
        search = advance(search, found.survey.margin(y), found.differences)
    return search


def _round(
    problem: Problem, rounds: Sequence[Solved], found: Searches, allowed: int
) -> Step | Searches:
    """What the searches want next, within the solves `allowed`; or else how they have ended."""
    known = {point.tobytes(): y for point, y in zip(*stacked(own(rounds)), strict=True)}
    searches = [_caught_up(problem, search, found, known) for search in found.all]
    cost = _USUAL_ITERATIONS * (problem.space.dimension + 2)
    for start in found.survey.starts[len(searches) :]:
        if searches and allowed < cost * (1 + sum(search.active for search in searches)):
            break
        searches.append(_caught_up(problem, Search.starting(*start), found, known))
    points, owner = [], list[int]()
    for i, search in enumerate(searches):
        wanted = search.wanted(found.differences.step)
        if search.active and len(owner) + len(wanted) <= allowed:
            points.append(wanted)
            owner += [i] * len(wanted)
    if not points:
        begun = [s for i, s in enumerate(searches) if i < len(found.all) or not s.active]
        return replace(found, all=begun)
    state = {f.name: np.array([getattr(s, f.name) for s in searches]) for f in fields(Search)}
    state |= {"owner": np.array(owner), **stamp(problem, rounds, limit(problem))}
    starts = "one start" if len(points) == 1 else f"{len(points)} starts"
    reason = f"Steps and finite differences towards the nearest failure, from {starts}."
    x = problem.space.values(np.concatenate(points))
    return Step(found.check(), lambda: Round(SEARCH, reason, x, state=state))


def explore(
    problem: Problem, rounds: Sequence[Solved], reserve: int = 0, tolerance: float = 2e-3
) -> Step | Searches:
    """The next round, or the searches once they are over or the budget is down to `reserve`."""
    drawn = still_valid(problem, rounds, SCOUT, PROBE, SEARCH)
    if not drawn:
        size = min(max(problem.budget // 8, 4), 30 * problem.space.dimension)
        return Step(None, lambda: weighted_round(problem, rounds, size))
    if len(drawn) == 1:
        check = Check(False, "The searches have not started.")
        return Step(check, lambda: probe_round(problem, rounds))
    surveyed = survey(problem, *drawn[:2])
    # This step balances the noise against the curvature.
    step = min(max(2 * math.sqrt(surveyed.noise / surveyed.steepness), 1e-3), 0.5)
    found = Searches(surveyed, Differences(step, surveyed.noise, tolerance), [])
    mine = [solved for solved in drawn[2:] if aim_of(solved) == limit(problem)]
    if mine:
        found = replace(found, all=_after(mine[-1], found))
    return _round(problem, rounds, found, problem.left(rounds) - reserve)
