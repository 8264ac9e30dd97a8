"""The methods of each kind of analysis. The first of a kind is its default."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from tailwave.methods.rounds import Method

# Each entry is a module under tailwave.methods with a function `step`.
METHODS: dict[str, dict[str, str]] = {
    "quantile": {
        "adaptive": "adaptive.method",
        "kcs": "kcs.method",
        "kriging": "baselines.kriging",
        "monte-carlo": "baselines.monte_carlo",
    },
    "failure": {
        "adaptive": "adaptive.method",
        "kcs": "kcs.method",
        "monte-carlo": "baselines.monte_carlo",
        "form": "design_points.form",
        "sorm": "design_points.sorm",
        "importance": "reliability.importance",
        "subset": "reliability.subset",
        "nais": "reliability.nais",
    },
    "sensitivity": {
        "chaos": "sensitivity.chaos",
        "monte-carlo": "sensitivity.pick_freeze",
    },
    "moments": {
        "chaos": "moments.chaos",
        "monte-carlo": "moments.sampling",
        "collocation": "moments.collocation",
    },
}


def find_method(kind: str, name: str) -> "Method":
    step: Method = import_module(f"tailwave.methods.{METHODS[kind][name]}").step
    return step
