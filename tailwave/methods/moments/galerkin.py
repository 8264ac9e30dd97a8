"""Moments by stochastic Galerkin (Ghanem and Spanos, 1991), for a solver that offers it.

The solver's own equations are projected on the orthonormal Hermite products Ψ_a(ξ) up to a total
degree, and solved once as one coupled system. That gives a chaos Σ c_a·Ψ_a with the mean c_0 and
the variance Σ c_a² over a > 0. Ordinary solves then check and correct it, and give the intervals.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.records.variance import Galerkin
from tailwave.methods.distributions.fields import RandomField
from tailwave.methods.growth import Finding, grow_sample
from tailwave.methods.moments.chaos import checked
from tailwave.methods.rounds import Problem, Solved, Step, own, stacked
from tailwave.methods.surrogates.chaos.folds import Fold, design_round
from tailwave.methods.surrogates.chaos.polynomials import Polynomials
from tailwave.methods.surrogates.chaos.sparse import Chaos

DEGREE = 3
"""The default: degree 1 misses the spread at a pulse's peak, which is of second order."""
_NODES = 16  # of the Gauss rule, which is exact for a product of two polynomials up to degree 15

Coupled = Callable[[Array], Array]
"""From the exponents (terms, modes) of the basis to the output's coefficients (terms,)."""


def basis(modes: int, degree: int) -> Array:
    """(terms, modes): the degrees of each product up to a total `degree`, the constant first."""
    choices = combinations_with_replacement(range(modes + 1), degree)
    return np.array([np.bincount(choice, minlength=modes + 1)[1:] for choice in choices])


def projected(field: RandomField, terms: Array, point: int) -> Array:
    """(terms, terms): E[value·Ψ_a·Ψ_b] at one `point` of the field.

    Under the weight exp(c·ξ − c²/2) of a lognormal field, ξ is normal with the mean c.
    """
    hermite, degree = Polynomials.of(None), int(terms.max())
    nodes, weights = hermite.gauss(_NODES)
    slopes, product, total = field.spread * field.modes[point], 1.0, 0.0
    for slope, own_degree in zip(slopes, terms.T, strict=True):
        at = np.ix_(own_degree, own_degree)
        table = hermite.table(nodes + slope * field.lognormal, degree)
        plain, tilted = ((table * weights * factor) @ table.T for factor in (1, slope * nodes))
        product, total = product * plain[at], total * plain[at] + product * tilted[at]
    return np.asarray(field.centre * product + (0 if field.lognormal else total))


def _analyse(problem: Problem, rounds: Sequence[Solved]) -> Finding:
    degree, (x, y) = problem.options.get("degree", DEGREE), stacked(own(rounds))
    terms, good = basis(problem.space.dimension, degree), ~np.isnan(y)
    coupled: Coupled = problem.options["coupled"]
    c = coupled(terms)
    chaos = Chaos([Polynomials.of(None)] * terms.shape[1], terms, c[:, None])
    found = checked(problem, rounds, lambda width: [Fold(chaos, x[good], y[good, None])])
    alone = Galerkin(
        degree=degree, terms=len(c), mean=float(c[0]), std=float(np.linalg.norm(c[1:]))
    )
    moments = replace(found.answer.sections["moments"], galerkin=alone)
    # A correction is noisy, so Galerkin's own figure stands unless the solves rule it out.
    for name in ("mean", "std"):
        if moments[name].low <= alone[name] <= moments[name].high:
            moments = replace(moments, **{name: replace(moments[name], estimate=alone[name])})
    return replace(found, answer=found.answer.adding({"moments": moments}))


def step(problem: Problem, rounds: Sequence[Solved]) -> Step:
    """`problem.options["coupled"]` solves the coupled system. The space is one random field."""
    return grow_sample(problem, rounds, design_round, _analyse)
