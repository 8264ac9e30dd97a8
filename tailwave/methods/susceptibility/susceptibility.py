"""The equipment's susceptibility, as the methods see it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.stress.distribution import Stress
from tailwave.methods.susceptibility.belief import Belief
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.bounds import Bounds
from tailwave.methods.susceptibility.families import FAMILIES
from tailwave.methods.susceptibility.fit import fit, fixes_curve
from tailwave.methods.susceptibility.posterior import Posterior
from tailwave.methods.susceptibility.prior import Prior
from tailwave.methods.susceptibility.swept.belief import SweptBelief
from tailwave.methods.susceptibility.swept.profile import MOST_FREQUENCIES, Profile
from tailwave.methods.susceptibility.swept.shapes import Shapes

DEFAULT_TARGET = 1e-3


@dataclass(frozen=True)
class BenchUnit:
    """The unit of the bench. Curves are fitted to linear values, even if it is in decibels."""

    unit: str | None = None
    decibel: bool = False
    per_decade: int = 20
    """Decibels in a factor of ten: 20 for an amplitude, 10 for a power."""

    def linear(self, shown: Array) -> Array:
        if not self.decibel:
            return shown
        with np.errstate(over="ignore"):
            return np.asarray(10 ** (shown / self.per_decade))

    def shown(self, linear: Array) -> Array:
        if not self.decibel:
            return linear
        with np.errstate(divide="ignore"):
            return np.asarray(self.per_decade * np.log10(np.maximum(linear, 0)))


@dataclass(frozen=True)
class BenchEvidence:
    """A bench, and how to read it."""

    bench: Bench
    family: str = "auto"
    prior: Prior = field(default_factory=Prior)

    @cached_property
    def belief(self) -> Belief:
        if not fixes_curve(self.bench, self.prior):
            return Bounds(self.bench)
        families = FAMILIES.values() if self.family == "auto" else [FAMILIES[self.family]]
        return Posterior(tuple(fit(self.bench, family, self.prior) for family in families))


@dataclass(frozen=True)
class Susceptibility:
    """`from_stress` takes levels from the unit of the output to the bench's linear one.

    `evidence` is None for a distribution that was given. `target` is the margin's probability.

    Of a bench at several `frequencies`, `evidence` has each unit's weakest, which serves a stress
    that is one number. For one that is a sweep there is the `profile`, and the `shapes` of the
    sweeps that were solved.
    """

    belief: Belief
    evidence: BenchEvidence | None = None
    scale: BenchUnit = field(default_factory=BenchUnit)
    from_stress: Callable[[Array], Array] = np.asarray
    target: float = DEFAULT_TARGET
    warnings: tuple[str, ...] = ()
    reading: str | None = None
    """How the bench's sheet was read, in a line."""
    frequencies: int = 0
    profile: Profile | None = None
    shapes: Shapes | None = None
    hertz: tuple[float, ...] = ()
    """The frequencies at which units were tested."""
    assumed: tuple[str, ...] = ()
    """Those of the `warnings` that could change a verdict."""

    @classmethod
    def fitted(cls, passed: Array, failed: Array, family: str = "auto") -> Self:
        """From each unit's levels, in the unit of the output."""
        evidence = BenchEvidence(Bench.of(passed, failed), family)
        return cls(evidence.belief, evidence)

    @property
    def has_curve(self) -> bool:
        return not isinstance(self.belief, Bounds)

    def central(self, levels: Array) -> Array:
        """The share of units that fail at or below each level of the output."""
        return self.belief.central(self.from_stress(levels))

    def pessimistic(self, levels: Array) -> Array:
        """The upper edge of that share's 95% band."""
        return self.belief.pessimistic(self.from_stress(levels))

    @property
    def how_read(self) -> str | None:
        """The `reading`, with what is made of a unit's frequencies."""
        if not self.frequencies:
            return self.reading
        use = "has a threshold at each of" if self.shapes else "counts at its weakest of"
        return f"{self.reading}. A unit {use} {self.frequencies} frequencies"

    def meeting(self, shapes: Shapes) -> Self:
        """Against these sweeps. Until it is `facing` their distribution, all are as likely."""
        size = len(shapes.stress)
        belief = SweptBelief.of(shapes, np.exp(shapes.stress), np.full(size, 1 / size))
        met = replace(self, belief=belief, shapes=shapes)
        if self.shapes or not self.frequencies > len(shapes.profile.hertz) == MOST_FREQUENCIES:
            return met
        pooled = (
            f"The bench's {self.frequencies:,} frequencies are pooled to {MOST_FREQUENCIES}, and a "
            "unit is taken to be as weak at each as at the weakest beside it, which overstates the "
            "failures. To avoid that, keep only the frequencies that the sweep threatens."
        )
        return replace(met, warnings=(*self.warnings, pooled), assumed=(*self.assumed, pooled))

    def facing(self, stress: Stress) -> Self:
        """With each solved sweep as likely as the distribution of the `stress` makes it."""
        if self.shapes is None or not (sample := stress.weighted_sample()).weight.any():
            return self
        kept = sample.weight > 0
        levels, weights = self.from_stress(sample.y[kept]), sample.weight[kept]
        return replace(self, belief=SweptBelief.of(self.shapes, levels, weights))

    def with_more_units(self, more: int) -> Self | None:
        """If `more` units were tested, and turned out like the others."""
        if self.evidence is None:
            return None
        if isinstance(self.belief, SweptBelief):
            belief = self.belief.narrowed(1 + more / self.evidence.bench.units)
            return replace(self, belief=belief, shapes=None)
        evidence = replace(self.evidence, bench=self.evidence.bench.grown(more))
        return replace(self, belief=evidence.belief, evidence=evidence)
