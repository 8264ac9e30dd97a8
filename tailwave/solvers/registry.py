"""The kinds of solver. Each is a module of its name with a `build` function."""

from dataclasses import replace
from importlib import import_module

from tailwave.campaign.analyses.failure import limited_outputs
from tailwave.campaign.model import Campaign
from tailwave.campaign.output import Output
from tailwave.errors import InputError, suggest
from tailwave.measurement.selection import check_output
from tailwave.solvers.settings import refuse
from tailwave.solvers.solver import Solver

KINDS = ("model", "python", "command", "nec", "openems", "hfss", "table")


def build(campaign: Campaign) -> Solver:
    """The campaign's solver, or an InputError for whatever can be found wrong before a solve."""
    solver = _build(campaign)
    if campaign.coarse is None:
        return solver
    try:
        return replace(solver, coarse=_build(campaign.coarse.campaign(campaign)))
    except InputError as error:
        raise InputError(f"{error} (This is about the model in [coarse].)") from None


def _build(campaign: Campaign) -> Solver:
    if not campaign.solver:
        raise refuse(campaign, "solver", "is missing. Add it.")
    solver: Solver
    if (kind := campaign.solver.get("kind")) in KINDS:
        solver = import_module(f"tailwave.solvers.{kind}").build(campaign)
    else:
        from tailwave.solvers import plugins

        if (entry := (added := plugins.installed()).get(str(kind))) is None:
            fault = "is missing." if kind is None else f"unknown kind '{kind}'."
            cure = suggest(str(kind or ""), [*KINDS, *added])
            raise refuse(campaign, "solver.kind", f"{fault} {cure}")
        solver = plugins.build(campaign, entry)
    outputs = [Output(name=n) for n in limited_outputs(campaign.analysis)] or [campaign.output]
    if campaign.limit:  # Those that a limit names are checked with its lines.
        outputs *= any(limit.output is None for limit in campaign.limit)
    for output in outputs if solver.units else ():
        try:
            check_output(output, solver.units)
        except InputError as error:
            raise refuse(campaign, "", error) from None
    return solver
