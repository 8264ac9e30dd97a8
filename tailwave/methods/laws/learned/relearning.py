"""Answers under laws relearned from bootstrap tables, by reweighting one sample.

Each column and the tables' ranks are resampled apart, so the marginals and the copula are
independent factors. Swapping one factor between two successive laws is a pick-freeze design.
"""

from dataclasses import dataclass

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.laws.copulas import Groups
from tailwave.methods.laws.learned.law import Learned
from tailwave.methods.laws.marginals import mass_outside
from tailwave.methods.laws.space import Space
from tailwave.methods.laws.tail import Tail

_FAR = 8.0  # scores beyond this belong to points that the marginal gives no weight


@dataclass(frozen=True)
class Relearned:
    """A row for each law. `swapped` has a column per factor, taken from the next law.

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


def relearn(
    space: Space, learned: Learned, tail: Tail, laws: int, rng: np.random.Generator
) -> Relearned:
    positions = [space.names.index(name) for name in learned.columns]
    measured = {i for joint in learned.joints for i in joint.positions}
    groups = space.copula.groups if isinstance(space.copula, Groups) else ()
    declared = [group for group in groups if not measured & set(group[0])]
    coupled = measured.union(*(columns for columns, _ in declared))
    scores = space.scores(tail.x).clip(-_FAR, _FAR)
    own = Groups(groups).log_density(scores)
    for i in positions:
        own += space.marginals[i].log_density(tail.x[:, i])

    def draw() -> _Law:
        z, logs, outside = scores.copy(), np.zeros_like(scores), 0.0
        for i, column in zip(positions, learned.columns.values(), strict=True):
            marginal = column.relearned(rng)
            logs[:, i] = marginal.log_density(tail.x[:, i])
            if i in coupled:
                z[:, i] = marginal.score(tail.x[:, i]).clip(-_FAR, _FAR)
            outside += mass_outside(marginal, column.marginal)
        fitted = [joint.relearned(rng) for joint in learned.joints]
        return _Law(z, logs, Groups((*declared, *fitted)), outside)

    def ratio(z: Array, logs: Array, copula: Groups) -> Array:
        result: Array = np.exp(np.minimum(logs.sum(axis=1) + copula.log_density(z) - own, 100))
        return result

    rows = []
    first = law = draw()
    for k in range(laws):
        following = draw() if k + 1 < laws else first
        whole, swapped = ratio(law.z, law.logs, law.copula), []
        for i in positions:
            z, logs = law.z.copy(), law.logs.copy()
            z[:, i], logs[:, i] = following.z[:, i], following.logs[:, i]
            swapped.append(tail.answer(ratio(z, logs, law.copula)))
        if learned.joints:
            swapped.append(tail.answer(ratio(law.z, law.logs, following.copula)))
        rows.append((tail.answer(whole), swapped, tail.effective_size(whole), law.outside))
        law = following
    return Relearned(*map(np.array, zip(*rows, strict=True)))
