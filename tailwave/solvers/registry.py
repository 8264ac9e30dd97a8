"""The kinds of solver. Each is a module of its name with a `build` function."""

from dataclasses import replace
from importlib import import_module

from tailwave.campaign.model import Campaign, coarse_campaign
from tailwave.campaign.site import SITE_FIELD
from tailwave.errors import InputError, suggest
from tailwave.measurement.criteria import Criterion, criterion_of
from tailwave.solvers.patterns import FieldSolver
from tailwave.solvers.settings import refuse
from tailwave.solvers.solver import Solver

KINDS = ("model", "python", "command", "nec", "openems", "hfss", "table")


def build(campaign: Campaign) -> Solver:
    """The campaign's solver, or an InputError for whatever can be found wrong before a solve."""
    if campaign.site and campaign.solver.get("kind") not in ("nec", "openems"):
        cure = "Remove it, and have the solver give the field at the antenna."
        raise refuse(campaign, "site", f'is for kind = "nec" and "openems". {cure}')
    solver = _build(campaign)
    (criterion := criterion_of(campaign, solver.units)).check()
    _check_fields(criterion, solver)
    if campaign.correction and campaign.analysis.method_name == "galerkin":
        raise refuse(campaign, "correction", 'galerkin cannot apply it. Use method = "chaos".')
    solver = replace(solver, judged=criterion.judged)
    solver = replace(solver, scanner=criterion.scanner, scanned=criterion.outputs)
    if campaign.coarse is None:
        return solver
    try:
        coarse = _build(cheap := coarse_campaign(campaign))
        if all(coarse.units.values()):  # An output with no unit is taken to have the real one's.
            criterion_of(cheap, coarse.units).check()
        return replace(solver, coarse=replace(coarse, judged=solver.judged))
    except InputError as error:
        raise InputError(f"{error} (This is about the model in [coarse].)") from None


def _check_fields(criterion: Criterion, solver: Solver) -> None:
    if not isinstance(solver, FieldSolver):
        return criterion.check_distances({}, (0, float("inf")))
    names = {output.name for output in criterion.outputs}
    if SITE_FIELD in solver.distances.keys() - names and (others := names & {*solver.distances}):
        fault = f"would be ignored, since {others.pop()!r} is judged. Judge '{SITE_FIELD}'."
        raise refuse(criterion.campaign, "site", fault)
    return criterion.check_distances(solver.distances, solver.swept)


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
    return solver
