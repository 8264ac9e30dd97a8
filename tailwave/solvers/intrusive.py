"""Stochastic Galerkin rewrites a solver's equations, so only the built-in line offers it."""

import math
from functools import partial
from typing import Any

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.subject import nominal_point, space_of
from tailwave.core.arrays import Array
from tailwave.core.units import convert, is_decibel
from tailwave.methods.moments.galerkin import DEGREE, projected
from tailwave.solvers.models import line
from tailwave.solvers.models.sections import along
from tailwave.solvers.settings import refuse

_MOST_TERMS = 220  # each step multiplies by 201 matrices of this order: 80 MB, and 10 s in all


def _coupled(campaign: Campaign, unit: str, terms: Array) -> Array:
    """The coefficients (terms,) of the line's voltage, in `unit`."""

    def as_modelled(name: str, value: Any) -> Any:
        declared = campaign.inputs[name].unit
        return convert(value, declared, line.UNITS[name]) if declared else value

    field, point = space_of(campaign).fields["C"], nominal_point(campaign)
    shares = along(np.eye(len(field.positions)), line.NODES)
    used = np.flatnonzero(shares.any(axis=1))
    C = np.tensordot(shares[used].T, [projected(field, terms, int(i)) for i in used], 1)
    fixed = {name: as_modelled(name, float(value)) for name, value in point.items() if name != "C"}
    return convert(line.coupled_line(as_modelled("C", C), **fixed), line.OUTPUT[1], unit)


def intrusive_options(campaign: Campaign, unit: str | None) -> dict[str, Any]:
    """What `method = "galerkin"` needs of the solver, for an answer in `unit`."""
    if campaign.analysis.method_name != "galerkin":
        return {}
    solver, space = campaign.solver, space_of(campaign)
    is_line = (solver.get("kind"), solver.get("name", solver.get("model"))) == ("model", "line")
    if not (is_line and list(space.inputs) == list(space.fields) == ["C"]) or is_decibel(unit):
        raise refuse(
            campaign,
            "analysis.method",
            'galerkin solves only the built-in model "line", for its voltage, with the field C as '
            'its one uncertain input. Use method = "chaos".',
        )
    degree = campaign.analysis.options_for(campaign).get("degree", DEGREE)
    if (terms := math.comb(space.dimension + degree, degree)) > _MOST_TERMS:
        raise refuse(
            campaign,
            "analysis.degree",
            f"{space.dimension} modes at degree {degree} make {terms:,} terms, and galerkin takes "
            f'{_MOST_TERMS}. Lower degree or inputs.C.field.terms, or use method = "chaos".',
        )
    return {"coupled": partial(_coupled, campaign, unit or line.OUTPUT[1])}
