"""A band's form with its krigings, and the choice among forms by cross-validation."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.sweeps.forms import Form
from tailwave.methods.sweeps.shared import SharedKriging, first_guess, search
from tailwave.methods.sweeps.traces import evenly

_SEARCHED_SHARE, MOST_SEARCHED = 0.7, 150  # the search costs the cube of the solves
_SEEN_WEIGHT = 0.2  # the weight of a solve that the hyperparameters have seen
_RIVAL = 1.3  # a form that starts with errors up to so many times the best one's may overtake it
_BLOCK = 2048  # points at a time: their levels stay in the processor's cache


@dataclass(frozen=True)
class Fitted:
    """`x` (n, d) has the features of the form's solves, and `thetas` a row for each table."""

    form: Form
    x: Array
    thetas: Array

    @cached_property
    def krigings(self) -> list[SharedKriging]:
        pairs = zip(self.thetas, self.form.tables, strict=True)
        return [SharedKriging(theta, self.x, table) for theta, table in pairs]

    def levels(self, x: Array, then: Callable[[Array], Array] = lambda levels: levels) -> Array:
        """(k, c) at the features `x` (k, d), or what `then` makes of each row."""
        blocks = np.split(x, range(_BLOCK, len(x), _BLOCK))
        found = (self.form.levels([each.mean(block) for each in self.krigings]) for block in blocks)
        return np.concatenate([then(levels) for levels in found])

    @cached_property
    def left_out(self) -> Array:
        """(n, c): each solve's levels as the others predict them."""
        return self.form.levels([kriging.left_out[0] for kriging in self.krigings])

    def searched(self, rows: Array) -> "Fitted":
        """With the hyperparameters that suit the solves in `rows`."""
        pairs = zip(self.thetas, self.form.tables, strict=True)
        thetas = [search(self.x[rows], table[rows], theta) for theta, table in pairs]
        return Fitted(self.form, self.x, np.array(thetas))


def unsearched(form: Form, x: Array) -> Fitted:
    return Fitted(form, x, np.array([first_guess(x.shape[1])] * len(form.tables)))


def split(size: int) -> tuple[Array, Array]:
    """The solves that hyperparameters are searched on, and each solve's weight as a judge of them.

    A solve that the search has seen is predicted too well even when it is left out. The latest are
    kept from it, since they lie nearest to where the answer is decided.
    """
    rows, weight = evenly(round(_SEARCHED_SHARE * size), MOST_SEARCHED), np.ones(size)
    weight[rows] = _SEEN_WEIGHT
    return rows, weight


def by_rank(values: Array) -> Array:
    """A weight for each of the `values` (n, ...) that grows with its rank: the high ones decide."""
    return np.asarray(((values.argsort(axis=0).argsort(axis=0) + 1) / len(values)) ** 2)


def best(forms: Sequence[Form], x: Array, error: Callable[[Fitted], float]) -> Fitted:
    """The form of least `error`, searched on the rows of `split`. Only those that start well are
    searched for at all."""
    starts = sorted((unsearched(form, x) for form in forms), key=error)
    rivals = [each for each in starts[:2] if error(each) <= _RIVAL * error(starts[0])]
    return min((each.searched(split(len(x))[0]) for each in rivals or starts[:1]), key=error)
