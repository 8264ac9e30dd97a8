"""Answers under laws relearned from bootstrap tables, by reweighting one sample.

Each column and the tables' ranks are resampled apart, so the marginals and the copula are
independent factors. Swapping one factor between two successive laws is a pick-freeze design.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.laws.copulas import Groups
from tailwave.methods.laws.learned.law import Learned
from tailwave.methods.laws.marginals import mass_outside
from tailwave.methods.laws.space import Space
from tailwave.methods.laws.tail import Tail

_FAR = 8.0  # scores beyond this belong to points that the marginal gives no weight
_LARGEST_LOG = 100.0  # of a density ratio, so that its square stays finite


@dataclass(frozen=True)
class Relearned:
    """A row for each law. `answers` has a column per tail, and `swapped` one per factor, taken
    from the next law.

    `outside` is the probability of values that the campaign's own law rules out.
    """

    answers: Array
    swapped: Array
    effective_size: Array
    outside: Array


@dataclass(frozen=True)
class _Law:
    """A law at the tail's points: each input's score and log density ratio, and the copula."""

    z: Array
    logs: Array
    copula: Groups
    outside: float


def relearned_space(space: Space, learned: Learned, rng: np.random.Generator) -> Space:
    """Another law that the tables could have come from. What was declared stays as it is."""
    marginals = list(space.marginals)
    for name, column in learned.columns.items():
        marginals[space.names.index(name)] = column.relearned(rng)
    measured = {i for joint in learned.joints for i in joint.positions}
    groups = [group for group in _copula(space).groups if not measured & set(group[0])]
    groups += [joint.relearned(rng) for joint in learned.joints]
    return replace(space, marginals=tuple(marginals), copula=Groups(tuple(groups)))


def _copula(space: Space) -> Groups:
    return space.copula if isinstance(space.copula, Groups) else Groups(())


def relearn(
    space: Space, learned: Learned, tails: Sequence[Tail], laws: int, rng: np.random.Generator
) -> Relearned:
    """The answer of each of the `tails` under so many `laws`. The rest concerns the first tail."""
    positions = [space.names.index(name) for name in learned.columns]
    x, ends = np.vstack([tail.x for tail in tails]), np.cumsum([len(tail.x) for tail in tails])
    tail, scores = tails[0], space.scores(x).clip(-_FAR, _FAR)
    own = _copula(space).log_density(scores)
    for i in positions:
        own += space.marginals[i].log_density(x[:, i])

    def draw() -> _Law:
        other = relearned_space(space, learned, rng)
        coupled = {i for columns, _ in _copula(other).groups for i in columns}
        z, logs, outside = scores.copy(), np.zeros_like(scores), 0.0
        for i in positions:
            logs[:, i] = other.marginals[i].log_density(x[:, i])
            if i in coupled:
                z[:, i] = other.marginals[i].score(x[:, i]).clip(-_FAR, _FAR)
            outside += mass_outside(other.marginals[i], space.marginals[i])
        return _Law(z, logs, _copula(other), outside)

    def ratios(z: Array, logs: Array, copula: Groups) -> list[Array]:
        """The density over the campaign's own, at the points of each tail."""
        total = logs.sum(axis=1) + copula.log_density(z) - own
        return np.split(np.exp(np.minimum(total, _LARGEST_LOG)), ends[:-1])

    rows = []
    first = law = draw()
    for k in range(laws):
        following = draw() if k + 1 < laws else first
        whole, swapped = ratios(law.z, law.logs, law.copula), []
        for i in positions:
            z, logs = law.z.copy(), law.logs.copy()
            z[:, i], logs[:, i] = following.z[:, i], following.logs[:, i]
            swapped.append(tail.answer(ratios(z, logs, law.copula)[0]))
        if learned.joints:
            swapped.append(tail.answer(ratios(law.z, law.logs, following.copula)[0]))
        answers = [each.answer(ratio) for each, ratio in zip(tails, whole, strict=True)]
        rows.append((answers, swapped, tail.effective_size(whole[0]), law.outside))
        law = following
    return Relearned(*map(np.array, zip(*rows, strict=True)))
