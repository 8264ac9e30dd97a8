"""What a verdict rests on that the solves do not show, and how the user's files were read."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tailwave.campaign.fields import truncations
from tailwave.campaign.subject import fitted_of
from tailwave.core.records.campaign import CampaignResult
from tailwave.core.records.design import ChosenDesign
from tailwave.core.records.estimates import Estimate, Proviso
from tailwave.core.units import is_decibel
from tailwave.engine.study import LoadedStudy
from tailwave.measurement.assessment import Assessment
from tailwave.results.section import Addition, Basis, Section

_IMPLAUSIBLE = 40.0
"""In dB. A slip of a prefix is 60 or 120, and of dBm for dBuV 107: the margin is that, give or take
a true one of up to 20."""


def readings(study: LoadedStudy, assessment: Assessment) -> list[str]:
    """A line for each of the user's files."""
    fitted = fitted_of(study.campaign)
    return [*(fitted.read if fitted else ()), *study.criterion.read, *assessment.read]


def provisos(study: LoadedStudy, assessment: Assessment) -> list[Proviso]:
    """Those that do not depend on the answer."""
    fitted, bench = fitted_of(study.campaign), study.problem.susceptibility
    assumed = [
        *(fitted.assumed if fitted else ()),
        *truncations(study.problem.space.fields),
        *(bench.assumed if bench else ()),
        *study.criterion.assumed,
        *assessment.assumed,
    ]
    unjudged = [Proviso(kind="unjudged", text=text) for text in assessment.unjudged]
    return unjudged + [Proviso(kind="assumed", text=text) for text in dict.fromkeys(assumed)]


def provisos_of(study: LoadedStudy, result: CampaignResult) -> Sequence[Proviso]:
    """Those of a finished campaign. An earlier release stored none, so they are worked out."""
    return provisos(study, study.assessment()) if result.provisos is None else result.provisos


def _decibels_clear(basis: Basis) -> float:
    """How far the nearest solve stays from the criterion, on whichever side all are. Else 0."""
    stress = basis.assessment.stress[basis.study.real_keys()]
    unit, bench = basis.study.criterion.quantity.unit, basis.study.problem.susceptibility
    if not len(stress := stress[~np.isnan(stress)]):
        return 0.0
    ends = np.array([stress.min(), stress.max()])
    if bench and (fit := basis.answer.sections.get("susceptibility")):
        shown = Estimate.of(fit["level_5"])
        level = next((v for v in (shown.estimate, shown.low, shown.high) if math.isfinite(v)), None)
        if level is None:
            return 0.0
        ends, unit = bench.scale.shown(bench.from_stress(ends)), bench.scale.unit
    elif basis.threshold:
        level = basis.threshold.level
    else:
        return 0.0
    if is_decibel(unit):
        gaps = [end - level for end in ends]
    elif min(end * level for end in ends) > 0:
        gaps = [20 * math.log10(end / level) for end in ends]
    else:
        return 0.0
    return float(min(map(abs, gaps))) if gaps[0] * gaps[1] > 0 else 0.0


def _provisos(basis: Basis) -> Addition:
    found = provisos(basis.study, basis.assessment)
    if (clear := _decibels_clear(basis)) >= _IMPLAUSIBLE:
        text = (
            f"Every solve lies at least {clear:.0f} dB from the level that fails. A margin so "
            "large is often a slip of unit: check those of the output and of its limit."
        )
        found.append(Proviso(kind="implausible", text=text))
    warnings = [each.text for each in found]
    if basis.assessment.suspect:
        found.append(Proviso(kind="assumed", text="Solves that are suspect count as they are."))
    others = {}
    if (design := basis.answer.sections.get("design")) is not None:
        design = ChosenDesign.of(design)
        meets = design.meets_target and not any(each.kind == "unjudged" for each in found)
        others["design"] = replace(design, meets_target=meets, provisos=tuple(found))
    return Addition(tuple(found), warnings, others)


PROVISOS = Section("provisos", tuple[Proviso, ...], _provisos)
READ = Section("read", tuple[str, ...], lambda b: Addition(readings(b.study, b.assessment)))
