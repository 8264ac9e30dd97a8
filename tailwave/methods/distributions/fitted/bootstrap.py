"""Answers under distributions fitted to bootstrap tables, by reweighting one sample.

Each column and the tables' ranks are resampled apart, so the marginals and the copula are
independent factors. Swapping one factor between two successive draws is a pick-freeze design.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.distributions.copulas import Groups
from tailwave.methods.distributions.fitted.inputs import FittedInputs
from tailwave.methods.distributions.marginals import mass_outside
from tailwave.methods.distributions.space import Space
from tailwave.methods.distributions.tail import Tail

_FAR = 8.0  # scores beyond this belong to points that the marginal gives no weight
_LARGEST_LOG = 100.0  # of a density ratio, so that its square stays finite


@dataclass(frozen=True)
class Bootstrapped:
    """A row for each distribution. `answers` has a column per tail, and `swapped` one per factor,
    taken from the next distribution.

    `outside` is the probability of values that the campaign's own distribution rules out.
    """

    answers: Array
    swapped: Array
    effective_size: Array
    outside: Array


@dataclass(frozen=True)
class _AtPoints:
    """A distribution at the tail's points: each input's score and log ratio, and the copula."""

    z: Array
    logs: Array
    copula: Groups
    outside: float


def bootstrap_space(space: Space, fitted: FittedInputs, rng: np.random.Generator) -> Space:
    """Another distribution that the tables could have come from. What was declared stays."""
    marginals = list(space.marginals)
    for name, column in fitted.columns.items():
        marginals[space.names.index(name)] = column.resampled(rng)
    measured = {i for joint in fitted.joints for i in joint.positions}
    groups = [group for group in _copula(space).groups if not measured & set(group[0])]
    groups += [joint.resampled(rng) for joint in fitted.joints]
    return replace(space, marginals=tuple(marginals), copula=Groups(tuple(groups)))


def _copula(space: Space) -> Groups:
    return space.copula if isinstance(space.copula, Groups) else Groups(())


def bootstrap_answers(
    space: Space, fitted: FittedInputs, tails: Sequence[Tail], count: int, rng: np.random.Generator
) -> Bootstrapped:
    """The answer of each of the `tails` under `count` distributions. The rest is of the first."""
    positions = [space.names.index(name) for name in fitted.columns]
    x, ends = np.vstack([tail.x for tail in tails]), np.cumsum([len(tail.x) for tail in tails])
    tail, scores = tails[0], space.scores(x).clip(-_FAR, _FAR)
    own = _copula(space).log_density(scores)
    for i in positions:
        own += space.marginals[i].log_density(x[:, i])

    def draw() -> _AtPoints:
        other = bootstrap_space(space, fitted, rng)
        coupled = {i for columns, _ in _copula(other).groups for i in columns}
        z, logs, outside = scores.copy(), np.zeros_like(scores), 0.0
        for i in positions:
            logs[:, i] = other.marginals[i].log_density(x[:, i])
            if i in coupled:
                z[:, i] = other.marginals[i].score(x[:, i]).clip(-_FAR, _FAR)
            outside += mass_outside(other.marginals[i], space.marginals[i])
        return _AtPoints(z, logs, _copula(other), outside)

    def ratios(z: Array, logs: Array, copula: Groups) -> list[Array]:
        """The density over the campaign's own, at the points of each tail."""
        total = logs.sum(axis=1) + copula.log_density(z) - own
        return np.split(np.exp(np.minimum(total, _LARGEST_LOG)), ends[:-1])

    rows = []
    first = current = draw()
    for k in range(count):
        following = draw() if k + 1 < count else first
        whole, swapped = ratios(current.z, current.logs, current.copula), []
        for i in positions:
            z, logs = current.z.copy(), current.logs.copy()
            z[:, i], logs[:, i] = following.z[:, i], following.logs[:, i]
            swapped.append(tail.answer(ratios(z, logs, current.copula)[0]))
        if fitted.joints:
            swapped.append(tail.answer(ratios(current.z, current.logs, following.copula)[0]))
        answers = [each.answer(ratio) for each, ratio in zip(tails, whole, strict=True)]
        rows.append((answers, swapped, tail.effective_size(whole[0]), current.outside))
        current = following
    return Bootstrapped(*map(np.array, zip(*rows, strict=True)))
