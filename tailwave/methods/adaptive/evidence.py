"""From the stored random rounds to the answer, and to the verdict on it."""

import math
from collections.abc import Sequence

import numpy as np

from tailwave.methods.adaptive.corrected import Corrected, Draw
from tailwave.methods.adaptive.mixture import Mixture
from tailwave.methods.adaptive.predictions import Predictions
from tailwave.methods.adaptive.view import look
from tailwave.methods.goal import Level
from tailwave.methods.pool import BLOCK
from tailwave.methods.rounds import IMPORTED, Answer, Check, Problem, Solved, spent, stacked
from tailwave.methods.stress.answer import Asked, ask, conclude
from tailwave.methods.stress.diagnostics import tail_agreement
from tailwave.methods.surrogate import Surrogate

STRATIFIED = "stratified"
_FACTOR = 2.0


def _draws(problem: Problem, rounds: Sequence[Solved], surrogate: Surrogate) -> list[Draw]:
    """The random rounds since the last chosen one. The errors of earlier ones would flatter the
    surrogate, which has since been taught just where they were large."""
    y = stacked(rounds)[1]
    held_out = np.empty((2, len(y)))
    held_out[:, ~np.isnan(y)] = surrogate.held_out()
    by_round = np.split(held_out, np.cumsum([len(solved.y) for solved in rounds]), axis=1)
    draws = []
    for solved, predicted in reversed(list(zip(rounds, by_round, strict=False))):
        drawn, lost = solved.round, np.isnan(solved.y)
        if drawn.kind == IMPORTED:
            continue
        if drawn.kind != STRATIFIED or drawn.weight is None:
            break
        predicted[:, lost] = surrogate.predict(problem.space.features(drawn.x[lost]))
        state, points = drawn.state, Predictions(drawn.weight, *predicted)
        at_probes = surrogate.predict(problem.space.features(state["probes"]))
        probes = state["probes"], Predictions(state["cost"], *at_probes), state["least_wrong"]
        t = surrogate.latent(solved.y)
        draws.append(Draw(drawn.x, points, t, *probes, state["heaviest"][0]))
    return draws


def weigh(
    problem: Problem, rounds: Sequence[Solved], surrogate: Surrogate, density: Mixture, doubt: float
) -> tuple[Corrected, Asked]:
    """The pool is larger for a surrogate of little `doubt`, whose error would be the smaller, and
    grows again where it, and not the solves, keeps the interval from the precision."""
    draws, y = _draws(problem, rounds, surrogate), stacked(rounds)[1]
    pools = (2**19, 2**21) if doubt < 0.02 else (2**17, 2**19)
    for pool in (size // (4 if problem.space.dimension > 30 else 1) for size in pools):
        view = look(problem, surrogate, density, pool, 2 * BLOCK, problem.generator(rounds, 1))
        x, features = problem.space.values(view.u), problem.space.features_at(view.u)
        stress = Corrected(surrogate, view, x, features, draws, y[~np.isnan(y)])
        asked, level = ask(problem, stress), view.goal[0]
        low, high = stress.bounds(level.value, level.above)
        if asked.shortfall <= 1 or high - low > 6 * math.sqrt(stress.pool_variance(level)):
            break
    return stress, asked


def confirmation(stress: Corrected, asked: Asked) -> Check:
    """Whether the random solves hold each tail's probability near the surrogate's."""
    factor = 1.0
    for level in stress.view.goal if np.ptp(stress.y) else []:
        (low, high), mass = stress.bounds(level.value, level.above), stress.view.mass(level)
        factor = max(factor, high / mass, mass / low) if min(low, mass) > 0 else math.inf
    verdict = "The random solves do not confirm the surrogate's tail probability."
    if factor < 100:
        verdict = (
            f"The random solves confirm the surrogate's tail probability within a factor of "
            f"{factor:.2f} (at most {_FACTOR:g})."
        )
    return Check(factor <= _FACTOR, verdict, asked.first)


def answer(problem: Problem, rounds: Sequence[Solved], stress: Corrected, asked: Asked) -> Answer:
    failed = any(np.isnan(draw.t).any() for draw in stress.draws)
    found = conclude(problem, stress, asked, spent(rounds), failed, rate=0.8)
    last, output, level = stress.draws[0], stress.surrogate.output, stress.view.goal[0]
    agreement = tail_agreement(
        Level(float(output(level.value)), level.above),
        output(last.predicted.mean),
        output(last.t),
        last.predicted.weight,
    )
    check = confirmation(stress, asked)
    warning = (
        f"The convergence check still fails. {check.verdict} The interval allows for that, so "
        "trust it rather than the estimate, and raise the budget to narrow it."
    )
    return found.adding({"surrogate": agreement}, [] if check.passed else [warning])
