"""Vine copulas, through pyvinecopulib. It holds probabilities within 1e-10 of 0 and 1."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from tailwave.core.arrays import Array
from tailwave.errors import InputError

_EDGE = 1e-10


def _library() -> Any:
    try:
        import pyvinecopulib
    except ImportError:
        raise InputError(
            "a vine needs pyvinecopulib. Install it with: pip install 'tailwave[vine]'"
        ) from None
    return pyvinecopulib


def _uniform(z: Array) -> Array:
    return np.asfortranarray(np.clip(ndtr(z), _EDGE, 1 - _EDGE))


def _normal(p: Array) -> Array:
    return np.asarray(ndtri(np.clip(p, _EDGE, 1 - _EDGE)))


@dataclass(frozen=True)
class Vine:
    """`text` is the vine in vinecopulib's JSON."""

    text: str

    @cached_property
    def model(self) -> Any:
        return _library().Vinecop.from_json(self.text)

    def couple(self, u: Array) -> Array:
        return _normal(self.model.inverse_rosenblatt(_uniform(u)))

    def uncouple(self, z: Array) -> Array:
        return _normal(self.model.rosenblatt(_uniform(z)))

    def log_density(self, z: Array) -> Array:
        return np.asarray(self.model.logpdf(_uniform(z)))


def fit_vine(z: Array) -> Vine:
    """Chooses the structure, and each pair's family by BIC."""
    library = _library()
    names = ("indep", "gaussian", "clayton", "frank", "gumbel")
    controls = library.FitControlsVinecop(
        family_set=[getattr(library.BicopFamily, name) for name in names],
        selection_criterion="bic",
    )
    return Vine(library.Vinecop.from_data(_uniform(z), controls=controls).to_json())


def refit_vine(vine: Vine, z: Array) -> Vine:
    """Keeps the structure and the families."""
    model = Vine(vine.text).model
    model.fit(_uniform(z))
    return Vine(model.to_json())
