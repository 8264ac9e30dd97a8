"""One importance sample for every distribution that a table allows (after G. Sarazin's thesis).

A density h_l is aimed at the failures under the fitted distribution, and under each of a few from
the bootstrap. The points come equally from each, and under any distribution f the failure
probability is the mean of failed·f(x)/h(x), with h the average of all the h_l. That is taken in the
inputs' own units, since each distribution has normal scores of its own.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from tailwave.core.arrays import Array
from tailwave.methods.distributions.fitted.bootstrap import bootstrap_space
from tailwave.methods.distributions.marginals import Discrete
from tailwave.methods.distributions.space import Space
from tailwave.methods.mixture import Mixture
from tailwave.methods.rounds import Problem

_DISTRIBUTIONS = 5  # more hardly lower the error, and each costs a density at every point
_CANDIDATES = 40  # so that the mildest and the worst lie at the ends of a 95% spread
_STREAM = 9


def other_distributions(problem: Problem) -> list[Space]:
    """None if there is no bootstrap. A discrete value has no one normal score to aim at."""
    space, rng = problem.space, problem.generator((), _STREAM)
    discrete = any(isinstance(marginal, Discrete) for marginal in space.marginals)
    if space.fitted is None or discrete or problem.options.get("relearn") == 0:
        return []
    return [bootstrap_space(space, space.fitted, rng) for _ in range(_CANDIDATES)]


def _shifts(
    space: Space, distributions: Sequence[Space], failures: Array, weight: Array
) -> list[tuple[Space, Array]]:
    """A few of them, evenly from the mildest to the worst. Each has the shift (d,) from the mean of
    the `failures` in the normals of `space` to their reweighted mean in its own."""
    x = space.values(failures)
    own, found = np.log(weight) - space.log_density(x), []
    for other in distributions:
        logs = own + other.log_density(x)
        if (possible := np.isfinite(logs)).any():
            mean = softmax(logs[possible]) @ other.normals(x[possible])
            found.append(
                (logsumexp(logs[possible]), other, mean - weight @ failures / weight.sum())
            )
    found.sort(key=lambda each: each[0])
    ranks = np.linspace(0, len(found) - 1, min(_DISTRIBUTIONS, len(found))).round().astype(int)
    return [found[rank][1:] for rank in ranks]


def _log_density(other: Space, density: Mixture, x: Array) -> Array:
    """Of the points that `density` draws in the normals of `other`."""
    logs = other.log_density(x)
    possible = np.isfinite(logs)
    logs[~possible] = -np.inf
    logs[possible] += density.log_gain(other.normals(x[possible]))
    return logs


def draw_for_all(
    space: Space,
    distributions: Sequence[Space],
    density: Mixture,
    failures: Array,
    weight: Array,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """`size` points x, and the density of `space` over h at each.

    `density` is aimed at the `failures` (m, d) of this `weight` (m,), in the normals of `space`.
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        others = _shifts(space, distributions, failures, weight) if len(failures) else []
        aimed = [(space, np.zeros(space.dimension)), *others][:size]
        # Parts of one Sobol sample stay as even together as the whole was.
        parts = np.array_split(density.draw(size, rng), len(aimed))
        x = np.vstack(
            [other.values(u + shift) for (other, shift), u in zip(aimed, parts, strict=True)]
        )
        logs = [
            np.log(len(u) / size)
            + _log_density(other, replace(density, centres=density.centres + shift), x)
            for (other, shift), u in zip(aimed, parts, strict=True)
        ]
        return x, np.nan_to_num(np.exp(space.log_density(x) - logsumexp(logs, axis=0)), posinf=0)
