"""A solved random round, beside what the surrogate predicts of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.adaptive.plan import STRATIFIED
from tailwave.methods.adaptive.pools import Predictions
from tailwave.methods.rounds import Problem, Solved, stacked
from tailwave.methods.surrogates.protocol import Surrogate


@dataclass(frozen=True)
class Draw:
    """The round's points `x` (m, d), each `predicted` without itself, and their latent stress `t`
    (m,), which is NaN where a solve failed.

    The `probes`, at `probe_x` (k, d), stand for all points that might have been drawn: the round
    estimates the mean of a residual r with a variance of about Σ weight·r² over them. A probe would
    have been drawn with the weight `probe_weight` (k,), and is misclassified with at least the
    chance `least_wrong` (k,). No point could have had more than the `heaviest` weight.
    """

    x: Array
    predicted: Predictions
    t: Array
    probe_x: Array
    probes: Predictions
    probe_weight: Array
    least_wrong: Array
    heaviest: float

    def errors(self) -> Array:
        """Of the solves that succeeded, in standard errors."""
        errors: Array = (self.t - self.predicted.mean) / self.predicted.std
        return np.asarray(errors[~np.isnan(errors)])

    def reweighted(self, ratio: Callable[[Array], Array]) -> "Draw":
        """Under the distribution whose density is `ratio(x)` times this one's."""
        at_probes = ratio(self.probe_x)
        return replace(
            self,
            predicted=replace(self.predicted, weight=self.predicted.weight * ratio(self.x)),
            probes=replace(self.probes, weight=self.probes.weight * at_probes**2),
            probe_weight=self.probe_weight * at_probes,
            heaviest=self.heaviest * at_probes.max(),
        )

    def scaled(self, factor: float) -> "Draw":
        """With every standard error multiplied by `factor`."""
        predicted, probes = (replace(p, std=factor * p.std) for p in (self.predicted, self.probes))
        return replace(self, predicted=predicted, probes=probes)


def _joined(parts: Sequence[Predictions]) -> Predictions:
    return Predictions(*np.hstack([(part.weight, part.mean, part.std) for part in parts]))


def merged(draws: Sequence[Draw], shares: Array) -> Draw:
    """One draw whose estimate is the mean of these rounds', with `shares` that sum to 1."""
    parts = [
        draw.reweighted(lambda x, share=share: np.full(len(x), share))  # type: ignore[misc]
        for draw, share in zip(draws, shares, strict=True)
    ]
    return Draw(
        x=np.vstack([part.x for part in parts]),
        predicted=_joined([part.predicted for part in parts]),
        t=np.concatenate([part.t for part in parts]),
        probe_x=np.vstack([part.probe_x for part in parts]),
        probes=_joined([part.probes for part in parts]),
        probe_weight=np.concatenate([part.probe_weight for part in parts]),
        least_wrong=np.concatenate([part.least_wrong for part in parts]),
        heaviest=min(draw.heaviest for draw in draws),
    )


def judging(rounds: Sequence[Solved]) -> list[int]:
    """The places of the random rounds since the last chosen one. The errors of earlier ones would
    be too small, as the surrogate has since been trained just where they were large."""
    mine = [i for i, solved in enumerate(rounds) if solved.round.charged]
    return sorted(takewhile(lambda i: rounds[i].round.kind == STRATIFIED, reversed(mine)))


def draws_of(problem: Problem, rounds: Sequence[Solved], surrogate: Surrogate) -> list[Draw]:
    """The `judging` rounds, the last first."""
    features, y = problem.space.features, stacked(rounds)[1]
    held_out = np.empty((2, len(y)))
    held_out[:, ~np.isnan(y)] = surrogate.held_out()
    by_round = np.split(held_out, np.cumsum([len(solved.y) for solved in rounds]), axis=1)
    draws = []
    for index in reversed(judging(rounds)):
        drawn, y, predicted = rounds[index].round, rounds[index].y, by_round[index]
        assert drawn.weight is not None
        if (failed := np.isnan(y)).any():
            predicted[:, failed] = surrogate.predict(features(drawn.x[failed]))
        state = drawn.state
        draw = Draw(
            x=drawn.x,
            predicted=Predictions(drawn.weight, *predicted),
            t=surrogate.latent(y),
            probe_x=state["probes"],
            probes=Predictions(state["cost"], *surrogate.predict(features(state["probes"]))),
            # The first release stored none. Light weights give the plain variance, the larger.
            probe_weight=state.get("probe_weight", np.zeros(len(state["cost"]))),
            least_wrong=state["least_wrong"],
            heaviest=state["heaviest"][0],
        )
        draws.append(draw)
    return draws
