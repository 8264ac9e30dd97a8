"""One importance sample that serves every law that a table allows (after G. Sarazin's thesis).

A density h_l is aimed at the failures under the learned law, and under each of a few relearned
ones. The points come equally from each, and under any law f the failure probability is the mean of
failed·f(x)/h(x), with h the average of all the h_l. That is taken in the inputs' own units, since
normal scores differ from law to law.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import logsumexp, softmax

from tailwave.methods.arrays import Array
from tailwave.methods.laws.learned.relearning import relearned_space
from tailwave.methods.laws.marginals import Discrete
from tailwave.methods.laws.space import Space
from tailwave.methods.reliability.mixture import Mixture
from tailwave.methods.rounds import Problem

_LAWS = 5  # more hardly lower the error, and each costs a density at every point
_STREAM = 9


def other_laws(problem: Problem) -> list[Space]:
    """None if no law is to be relearned. A discrete value has no one normal score to aim at."""
    space, rng = problem.space, problem.generator((), _STREAM)
    discrete = any(isinstance(marginal, Discrete) for marginal in space.marginals)
    if space.learned is None or discrete or problem.options.get("relearn") == 0:
        return []
    return [relearned_space(space, space.learned, rng) for _ in range(_LAWS)]


def _aimed(space: Space, law: Space, density: Mixture, failures: Array, weight: Array) -> Mixture:
    """`density`, moved as the `failures`' mean moves from the normals of `space` to `law`'s."""
    if not len(failures):
        return density
    x = space.values(failures)
    logs = np.log(weight) + law.log_density(x) - space.log_density(x)
    if not (possible := np.isfinite(logs)).any():
        return density
    shift = softmax(logs[possible]) @ law.normals(x[possible]) - weight @ failures / weight.sum()
    return replace(density, centres=density.centres + shift)


def _log_density(law: Space, density: Mixture, x: Array) -> Array:
    """Of the points that `density` draws in the normals of `law`."""
    logs = law.log_density(x)
    possible = np.isfinite(logs)
    logs[~possible] = -np.inf
    logs[possible] += density.log_gain(law.normals(x[possible]))
    return logs


def draw_for_all(
    space: Space,
    laws: Sequence[Space],
    density: Mixture,
    failures: Array,
    weight: Array,
    size: int,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """`size` points x, and the density of `space` over h at each.

    `density` is aimed at the `failures` (m, d) of this `weight` (m,), in the normals of `space`.
    """
    counts = np.bincount(np.arange(size) % (len(laws) + 1))
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        aimed = [
            (space, density),
            *((s, _aimed(space, s, density, failures, weight)) for s in laws),
        ]
        aimed = aimed[: len(counts)]
        x = np.vstack(
            [s.values(h.draw(n, rng)) for (s, h), n in zip(aimed, counts.tolist(), strict=True)]
        )
        mixed = logsumexp([_log_density(s, h, x) for s, h in aimed], 0, counts[:, None] / size)
        return x, np.nan_to_num(np.exp(space.log_density(x) - mixed), posinf=0)
