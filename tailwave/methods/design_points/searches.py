"""Searches from several starts, side by side: a round holds what each of them wants next."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from numpy.linalg import norm
from scipy.special import ndtr

from tailwave.core.arrays import Array
from tailwave.core.interval import Interval
from tailwave.methods.design_points.search import (
    FARTHEST,
    ON_BOUNDARY,
    Differences,
    Phase,
    Search,
    advance,
)
from tailwave.methods.design_points.survey import PROBE, Survey, probe_round, survey
from tailwave.methods.reliability.aim import aim_of, limit, stamp, still_valid
from tailwave.methods.reliability.sampling import SCOUT, weighted_round
from tailwave.methods.rounds import Check, Problem, Round, Solved, Step, own, stacked

SEARCH = "search"
_USUAL_ITERATIONS = 12  # that a search on a curved boundary takes, each of d + 2 solves
_NEGLIGIBLE = 1e-4  # of the nearest design point's probability: a farther one is not listed
_TOLERANCE = 2e-3  # how far off its normal a design point may lie: β is then right to 1e-6
_NEAR, _NEAR_PER_BETA = 0.05, 0.2  # two searches this close are on the way to one design point
_TIE = 0.01  # in β: a smaller difference is within the searches' error
_STEPS = (1e-3, 0.5)  # of finite differences: above rounding, and within the boundary's features
_SCOUT_PART, _FEWEST_SCOUTS, _SCOUTS_BY_INPUT = 8, 4, 30  # an eighth of the budget finds the starts

Known = Mapping[bytes, float]
"""The output of each point that was solved."""


def _same_place(a: Search, b: Search) -> bool:
    return bool(norm(a.u - b.u) < _NEAR + _NEAR_PER_BETA * norm(b.u))


@dataclass(frozen=True)
class Searches:
    """`all` the searches of one problem, with what they knew at their start."""

    survey: Survey
    differences: Differences
    all: list[Search]

    @classmethod
    def after(cls, surveyed: Survey, tolerance: float = _TOLERANCE) -> "Searches":
        """None yet. The finite step 2·√(noise/steepness) balances the noise and the curvature."""
        step = float(np.clip(2 * math.sqrt(surveyed.noise / surveyed.steepness), *_STEPS))
        return cls(surveyed, Differences(step, surveyed.noise, tolerance), [])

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
            if search.beta * self.survey.at_origin >= 0 or abs(search.beta) < _TIE
        ]
        ended = [
            s for s in known if s.phase == Phase.CONVERGED or (s.gap < ON_BOUNDARY and not s.active)
        ]
        if not ended:
            return sorted((s for s in known if s.active), key=lambda s: s.gap)[:1]
        found: list[Search] = []
        ended.sort(key=lambda s: abs(s.beta) + _TIE * (s.phase != Phase.CONVERGED))
        for search in ended:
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


def search_cost(dimension: int) -> int:
    """The solves that one search usually takes."""
    return _USUAL_ITERATIONS * (dimension + 2)


def advanced(last: Solved, found: Searches, rows: Iterable[int]) -> list[Search]:
    """The searches in these `rows` of the state of the round `last`, once they have its solves."""
    state, g = last.round.state, found.survey.margin(last.y)
    searches = []
    for i in rows:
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


def next_points(
    searches: Sequence[Search], steps: Sequence[float], allowed: int
) -> tuple[dict[int, Array], dict[str, Array]]:
    """The normals that each search wants next, by its place and as far as the solves `allowed` go,
    and the state from which `advanced` goes on. `steps` are those of their finite differences."""
    points, owner = {}, list[int]()
    for i, (search, step) in enumerate(zip(searches, steps, strict=True)):
        wanted = search.wanted(step)
        if search.active and len(owner) + len(wanted) <= allowed:
            points[i] = wanted
            owner += [i] * len(wanted)
    state = {f.name: np.array([getattr(s, f.name) for s in searches]) for f in fields(Search)}
    return points, state | {"owner": np.array(owner)}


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
    cost = search_cost(problem.space.dimension)
    for start in found.survey.starts[len(searches) :]:
        if searches and allowed < cost * (1 + sum(search.active for search in searches)):
            break
        searches.append(_caught_up(problem, Search.starting(*start), found, known))
    points, state = next_points(searches, [found.differences.step] * len(searches), allowed)
    if not points:
        begun = [s for i, s in enumerate(searches) if i < len(found.all) or not s.active]
        return replace(found, all=begun)
    state |= stamp(problem, rounds, limit(problem))
    starts = "one start" if len(points) == 1 else f"{len(points)} starts"
    reason = f"Steps and finite differences towards the nearest failure, from {starts}."
    x = problem.space.values(np.concatenate(list(points.values())))
    return Step(found.check(), lambda: Round(SEARCH, reason, x, state=state))


def explore(
    problem: Problem, rounds: Sequence[Solved], reserve: int = 0, tolerance: float = _TOLERANCE
) -> Step | Searches:
    """The next round, or the searches once they are over or the budget is down to `reserve`."""
    drawn = still_valid(problem, rounds, SCOUT, PROBE, SEARCH)
    if not drawn:
        most = _SCOUTS_BY_INPUT * problem.space.dimension
        size = min(max(problem.budget // _SCOUT_PART, _FEWEST_SCOUTS), most)
        return Step(None, lambda: weighted_round(problem, rounds, size))
    if len(drawn) == 1:
        check = Check(False, "The searches have not started.")
        return Step(check, lambda: probe_round(problem, rounds))
    scout, probe = drawn[:2]
    found = Searches.after(survey(problem, scout.round.state["u"], scout.y, probe.y), tolerance)
    mine = [solved for solved in drawn[2:] if aim_of(solved) == limit(problem)]
    if mine:
        rows = range(len(mine[-1].round.state["phase"]))
        found = replace(found, all=advanced(mine[-1], found, rows))
    return _round(problem, rounds, found, problem.left(rounds) - reserve)
