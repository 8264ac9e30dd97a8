"""The surrogates that can control a stratification, all scikit-learn regressors."""

from importlib import import_module
from typing import Any

from tailwave.errors import InputError, suggest

# Each entry is a module under tailwave.methods, and a class in it.
SURROGATES = {
    "kriging": ("surrogates.kriging.regressor", "Kriging"),
    "chaos-kriging": ("surrogates.chaos_kriging", "ChaosKriging"),
    "chaos": ("surrogates.chaos.regressor", "SparseChaos"),
    "svr": ("surrogates.support_vectors", "SupportVectors"),
    "network": ("surrogates.network", "Network"),
}
STORED = "python:"
"""Starts the name under which a regressor from Python is stored: the object itself never is."""


def name_of(surrogate: Any) -> str:
    """As a campaign stores it."""
    return surrogate if isinstance(surrogate, str) else STORED + type(surrogate).__name__


def check_surrogate(surrogate: Any) -> None:
    """Refuses what is neither a known name nor an object with `fit` and `predict`."""
    if isinstance(surrogate, str):
        if surrogate not in SURROGATES and not surrogate.startswith(STORED):
            raise InputError(f"unknown surrogate '{surrogate}'. {suggest(surrogate, SURROGATES)}")
    elif isinstance(surrogate, type):
        raise InputError(f"the surrogate is a class. Pass an instance: {surrogate.__name__}().")
    elif not all(callable(getattr(surrogate, name, None)) for name in ("fit", "predict")):
        raise InputError(
            f"{surrogate!r} is no surrogate. Give one of {', '.join(SURROGATES)}, or from Python "
            "an object with fit and predict."
        )


def make(surrogate: Any, seed: int) -> Any:
    """An unfitted regressor, from a name or as a copy of the user's, seeded unless it was."""
    from sklearn.base import clone

    check_surrogate(surrogate)
    if not isinstance(surrogate, str):
        regressor = clone(surrogate, safe=False)
    elif surrogate.startswith(STORED):
        raise InputError(
            f"the surrogate '{surrogate}' was an object in Python, and is not stored. "
            "Pass it to tailwave.run again."
        )
    else:
        module, name = SURROGATES[surrogate]
        regressor = getattr(import_module(f"tailwave.methods.{module}"), name)()
    if hasattr(regressor, "get_params") and hasattr(regressor, "set_params"):
        unseeded = [
            key
            for key, value in regressor.get_params().items()
            if key.rpartition("__")[2] == "random_state" and value is None
        ]
        regressor.set_params(**dict.fromkeys(unseeded, seed % 2**32))
    return regressor
