"""The sections that follow a method's answer, in their order, and the result that they make."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from tailwave.campaign.analyses import ANALYSES
from tailwave.core.records.campaign import CampaignResult
from tailwave.engine.document import final, publish
from tailwave.engine.nominal import nominal_keys
from tailwave.engine.stages import end_hand_off
from tailwave.engine.study import ActiveStudy, LoadedStudy, one_thread
from tailwave.methods.rounds import Answer
from tailwave.results import bench, final_table, inputs, margin, provisos, sweeps
from tailwave.results.section import Basis, Section

SECTIONS: list[Section] = [
    bench.SUSCEPTIBILITY,
    margin.FAILURE,
    inputs.FIELDS,
    inputs.FITTED,
    bench.WIDENED,
    sweeps.SWEEP,
    margin.MARGIN,
    sweeps.BOUNDED,
    final_table.WORST,
    margin.NOMINAL,
    provisos.PROVISOS,
    provisos.READ,
]


@cache
def _extended(kind: str, added: tuple[Section, ...]) -> type[CampaignResult]:
    base = ANALYSES[kind].result
    fields = {section.key: section.record | None for section in added}
    return type(base.__name__, (base,), {"__annotations__": fields, **dict.fromkeys(fields)})


def _result_type(kind: str) -> type[CampaignResult]:
    base = ANALYSES[kind].result
    added = tuple(section for section in SECTIONS if not hasattr(base, section.key))
    return _extended(kind, added) if added else base


def typed(document: Mapping[str, Any]) -> CampaignResult:
    """The contents of results.json as records."""
    return _result_type(document["kind"]).of(document)


def fuse(study: LoadedStudy, answer: Answer) -> Answer:
    """The method's `answer`, with every section that applies."""
    assessment = study.assessment()
    with one_thread():
        for section in SECTIONS:
            answer = section.added_to(Basis(study, assessment, answer))
            if study.campaign.analysis.varies_design:
                # The bench has met its stress. The others need the campaign's own inputs.
                answer = replace(answer, stress=None)
    return answer


def finish(study: ActiveStudy, answer: Answer) -> None:
    """Stores the result, and writes results.json."""
    store, found = study.store, study.assessment()
    keys = {*store.own_keys()} - {*nominal_keys(store)}
    good = [key for key in keys if not store.is_coarse(key) and store.outcomes[key].error is None]
    end_hand_off(store)
    missing = np.isnan(found.stress) & (True if found.short is None else ~found.short)
    unanswered = int(missing[good].sum())
    store.result = final(store, answer, unanswered, _result_type(store.heading["kind"]))
    store.save()
    publish(store)
