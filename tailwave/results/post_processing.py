"""What can be asked of a finished campaign with no new solve."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.campaign.changes import Changes, spaces_of
from tailwave.campaign.subject import fitted_of
from tailwave.core.records.post_processing import SurrogateComparison, WhatIf
from tailwave.engine import stages
from tailwave.engine.study import LoadedStudy, load_study, one_thread
from tailwave.errors import InputError
from tailwave.methods.design.joint import with_fixed
from tailwave.methods.distributions.fitted.widening import as_widened
from tailwave.methods.distributions.what_if import reweigh
from tailwave.methods.goal import Level
from tailwave.methods.rounds import levels, spent, training
from tailwave.methods.surrogates import SURROGATES, check_surrogate
from tailwave.results.provisos import provisos_of
from tailwave.results.sections import typed
from tailwave.storage.store import Store


def finished_study(store: Store) -> LoadedStudy:
    """That of a quantile or a failure campaign that has its answer."""
    if store.result is None:
        raise InputError(f"{store.folder} has not finished. Finish it with tailwave run.")
    study = load_study(store)
    if study.problem.goal is None:
        kind = study.campaign.analysis.kind
        raise InputError(f'this needs a campaign of kind "quantile" or "failure", not "{kind}".')
    return study


def what_if(store: Store, changes: Changes) -> WhatIf:
    study = finished_study(store)
    design = (store.result or {}).get("design", {}).get("values", {})
    before, space = spaces_of(study.campaign, changes, design)
    answer = stages.check(study).answer
    if design and not (answer and answer.stress and answer.sections["design"].values == design):
        raise InputError("no trial stands behind the chosen design. Raise the budget, and run it.")
    if answer is None or answer.stress is None:
        raise InputError(
            f'method = "{study.campaign.analysis.method_name}" keeps no sample to reweight. '
            "Run the campaign with the default method."
        )
    if design:
        values = answer.stress.weighted_sample().x[0, space.dimension :]
        fixed = list(study.problem.options["designs"].fixed)
        before, space = with_fixed([before, space], fixed, values)
    with one_thread():
        solves = spent(stages.solved(study))
        found = reweigh(replace(study.problem, space=before), answer.stress, solves, space)
    if design:
        named = ", ".join(f"{name} = {value}" for name, value in design.items())
        found["warnings"].append(f"This is for the chosen design, {named}. No other was sought.")
    if fitted_of(study.campaign):
        found = as_widened(found, store.result or {})
    provisos = provisos_of(study, typed(store.result or {}))
    found |= {"warnings": [*found["warnings"], *(p.text for p in provisos)], "provisos": provisos}
    return WhatIf.of({"changes": changes, "output": store.heading["output"], **found})


def compare_surrogates(store: Store, names: Sequence[str]) -> SurrogateComparison:
    from tailwave.methods.surrogates.comparison import compare

    for name in names:
        check_surrogate(name)
    study = finished_study(store)
    problem, result = study.problem, store.result or {}
    x, y = training(problem, stages.solved(study))
    level = levels(problem, y, np.full(len(y), 1 / len(y)))[0]
    if (estimate := result.get("quantile", {}).get("estimate")) is not None:
        level = Level(estimate, level.above)
    with one_thread():
        found = compare(list(dict.fromkeys(names or SURROGATES)), x, y, level, problem.seed)
    return SurrogateComparison.of({**found, "unit": store.heading["output"]["unit"]})
