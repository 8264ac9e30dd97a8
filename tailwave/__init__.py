"""Stress quantiles and failure probabilities for EMC, with honest intervals and few solves."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailwave.api import estimate, load, what_if
    from tailwave.campaign.model import Campaign
    from tailwave.errors import InputError, TailwaveError
    from tailwave.flows.run import run
    from tailwave.measurement.receiver.scan import receive
    from tailwave.methods.surrogates.kriging.regressor import Kriging
    from tailwave.report.result import Result
    from tailwave.study import Study

__all__ = [
    "Campaign",
    "InputError",
    "Kriging",
    "Result",
    "Study",
    "TailwaveError",
    "estimate",
    "load",
    "receive",
    "run",
    "what_if",
]

# Each is imported on first use: Prefect and SciPy take seconds.
_HOMES = {
    "Campaign": "campaign.model",
    "InputError": "errors",
    "Kriging": "methods.surrogates.kriging.regressor",
    "Result": "report.result",
    "Study": "study",
    "TailwaveError": "errors",
    "estimate": "api",
    "load": "api",
    "receive": "measurement.receiver.scan",
    "run": "flows.run",
    "what_if": "api",
}


def __getattr__(name: str) -> object:
    if name == "__version__":
        return _import_module("importlib.metadata").version("tailwave")
    if name not in _HOMES:
        raise AttributeError(f"module 'tailwave' has no attribute '{name}'")
    return getattr(_import_module(f"tailwave.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
