"""The sections on the inputs: random fields, and distributions fitted to tables."""

from collections.abc import Mapping
from dataclasses import replace

from tailwave.campaign.subject import fitted_of
from tailwave.core.records.campaign import FieldExpansion
from tailwave.core.records.fitted import FittedDistributions
from tailwave.methods.distributions.fitted.attribution import with_table_uncertainty
from tailwave.results.section import Addition, Basis, Section


def _fields(basis: Basis) -> Addition:
    fields = basis.study.problem.space.fields
    expansions = {
        name: FieldExpansion(positions=field.positions, terms=field.terms, share=field.share)
        for name, field in fields.items()
    }
    return Addition(expansions or None)


def _fitted(basis: Basis) -> Addition:
    """It widens the intervals of the answer by what the tables' size leaves uncertain."""
    study, answer = basis.study, replace(basis.answer, warnings=())
    found = with_table_uncertainty(
        study.problem, fitted_of(study.campaign), answer, basis.threshold
    )
    return Addition(found.sections.get("learned"), found.warnings, found.sections)


FIELDS = Section("fields", Mapping[str, FieldExpansion], _fields)
FITTED = Section("learned", FittedDistributions, _fitted)
