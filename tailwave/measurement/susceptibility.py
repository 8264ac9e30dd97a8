"""From `[susceptibility]` to the susceptibility that the methods use."""

import math
import tempfile
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path, PureWindowsPath

import numpy as np

from tailwave.campaign.model import Campaign
from tailwave.campaign.origin import folder_of, source_of
from tailwave.campaign.subject import stored_bench
from tailwave.campaign.susceptibility import (
    PriorSection,
    SusceptibilitySection,
)
from tailwave.core.arrays import Array
from tailwave.core.units import (
    FACTORS,
    UNUSUAL,
    alike,
    amplitude_of,
    convert,
    decibels_per_decade,
    is_decibel,
)
from tailwave.errors import InputError
from tailwave.methods.susceptibility.belief import Known
from tailwave.methods.susceptibility.bench import Bench
from tailwave.methods.susceptibility.prior import Prior, Range
from tailwave.methods.susceptibility.susceptibility import BenchEvidence, BenchUnit, Susceptibility
from tailwave.methods.susceptibility.swept.profile import (
    FAMILY_SKEWS,
    Profile,
    ThresholdBounds,
    fit_profile,
)
from tailwave.readers.bench import ByFrequency, Thresholds, read_levels_alone, read_thresholds

# Linear levels beyond this, or under its inverse, are typing errors and would overflow.
_LARGEST = 1e30
_FEWEST_FAILURES = 4


def _scale(unit: str | None) -> BenchUnit:
    return BenchUnit(unit, is_decibel(unit), decibels_per_decade(unit)) if unit else BenchUnit()


def _prior(given: PriorSection | None, scale: BenchUnit) -> Prior:
    median = spread = None
    if given and given.median:
        low, high = scale.linear(np.array(given.median))
        if not 1 / _LARGEST < low < high < _LARGEST:
            raise InputError(
                f"The prior's median must be a range of levels above 0, not {list(given.median)}. "
                "If it is in dB, declare the unit."
            )
        median = float(low), float(high)
    if given and given.spread_db:
        low, high = np.array(given.spread_db) * math.log(10) / scale.per_decade
        spread = float(low), float(high)
    return Prior(median, spread)


def _refuse(thresholds: Thresholds, wrong: Array, message: str) -> None:
    if wrong.any():
        raise InputError(f"{thresholds.path}: {thresholds.row(wrong)}: {message}")


def _evidence(
    thresholds: Thresholds, section: SusceptibilitySection, scale: BenchUnit
) -> tuple[BenchEvidence, tuple[str, ...]]:
    shown = np.array([thresholds.passed, thresholds.failed])
    passed, failed = levels = scale.linear(shown)
    sized = (np.abs(levels) < _LARGEST) & ((np.abs(levels) > 1 / _LARGEST) | (shown == 0))
    absurd = (np.isfinite(shown) & ~sized).any(axis=0)
    _refuse(thresholds, absurd, "this level is out of all range. Check it and its unit.")
    family, prior, warnings = section.family, _prior(section.prior, scale), thresholds.warnings
    negative = (np.isfinite(passed) & (passed < 0)) | (failed <= 0)
    if not negative.any():
        # Every unit passes under no stress.
        passed = np.where(passed == 0, -np.inf, passed)
        idle = np.isinf(passed) & np.isinf(failed)
        _refuse(thresholds, idle, "the unit met no level above 0. Remove the row.")
        return BenchEvidence(Bench.of(passed, failed), family, prior), warnings
    cause = f"the level {min(filter(math.isfinite, levels[:, negative.argmax()])):g} is not above 0"
    cure = "Correct it, or if the levels are in dB, name their unit, as in 'threshold (dBm)'."
    if family not in ("auto", "normal") or prior.informative:
        needs = "a prior" if prior.informative else f"a {family} distribution"
        _refuse(thresholds, negative, f"{cause}, as {needs} needs. {cure}")
    if family == "auto":
        where = f"{thresholds.path.name}: {thresholds.row(negative)}"
        warnings += (f"{where}: {cause}, so only a normal distribution is fitted. {cure}",)
    return BenchEvidence(Bench.of(passed, failed), "normal", prior), warnings


def why_no_profile(evidence: BenchEvidence) -> str | None:
    """What keeps a bench at several frequencies from being fitted at each."""
    if evidence.family not in FAMILY_SKEWS:
        return f"a {evidence.family} distribution is fitted to one threshold only"
    if evidence.prior.median:
        return "prior.median is that of one threshold"
    if evidence.bench.failures < _FEWEST_FAILURES or not evidence.bench.scattered:
        return "too few units failed, or in too few steps, to fit each frequency"
    return None


@lru_cache(maxsize=4)
def _fitted(hertz: bytes, bounds: bytes, family: str, spread: Range | None) -> Profile:
    """A campaign loads its bench several times."""
    frequencies = np.frombuffer(hertz)
    low, high = np.frombuffer(bounds).reshape(2, -1, len(frequencies))
    return fit_profile(ThresholdBounds(frequencies, low, high), family, spread)


def _profile(swept: ByFrequency, evidence: BenchEvidence, scale: BenchUnit) -> Profile | None:
    if why_no_profile(evidence):
        return None
    with np.errstate(divide="ignore"):
        bounds = np.log(np.clip(scale.linear(np.array([swept.passed, swept.failed])), 0, None))
    tested = np.isfinite(bounds).any(axis=(0, 1))
    if tested.sum() < 2:
        return None
    hertz, bounds = swept.hertz[tested], bounds[..., tested]
    return _fitted(hertz.tobytes(), bounds.tobytes(), evidence.family, evidence.prior.spread)


def _to_linear(levels: Array, unit: str | None, scale: BenchUnit) -> Array:
    """From the unit of the output."""
    if unit is None or scale.unit is None:
        return scale.linear(levels)
    with np.errstate(over="ignore"):
        return scale.linear(convert(np.asarray(levels, dtype=float), unit, scale.unit))


def _read(section: SusceptibilitySection, path: Path) -> Thresholds:
    survived = section.survived or ()
    return read_thresholds(path, section.unit, section.column, section.roles, survived)


def _read_stored(section: SusceptibilitySection, content: bytes) -> Thresholds:
    """The user cannot mend a store's copy, so what an earlier release took is not refused."""
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, PureWindowsPath(str(section.data)).name or "thresholds")
        path.write_bytes(content)
        try:
            return _read(section, path)
        except InputError as error:
            return read_levels_alone(path, section.unit, section.column, str(error))


def _check_kinds(stated: str | None, unit: str | None, where: str) -> tuple[str, ...]:
    """Refuses thresholds and an output in different units or amplitudes; warns if they may be."""
    if stated is None or unit is None:
        return ()
    both = f"the thresholds are in {stated} and the output is in {unit}"
    if not alike(unit, [stated]):
        raise InputError(
            f"{where}{both}, which measure different things. Give both as the same quantity, into "
            "the same load."
        )
    kinds = {amplitude_of(stated), amplitude_of(unit)}
    if len(kinds) == 1:
        return ()
    if "" not in kinds:
        raise InputError(f"{where}{both}: different kinds of amplitude. Convert one. {FACTORS}")
    kind = max(kinds)
    table, plain = ("[output]", unit) if amplitude_of(stated) else ("[susceptibility]", stated)
    cure = f'If both are {kind}, set unit = "{plain} {kind}" in {table}. If not, convert one.'
    if kind in UNUSUAL:
        raise InputError(f"{where}{both}, which may be another kind of amplitude. {cure} {FACTORS}")
    return (f"T{both[1:]}, and both are taken to be {kind}. {cure} {FACTORS}",)


def load_susceptibility(
    section: SusceptibilitySection,
    folder: Path,
    unit: str | None = None,
    source: str = "",
    stored: bytes | None = None,
) -> Susceptibility:
    """`unit` is that of the output. Levels that state none are taken to be in it.

    A `stored` copy of the sheet stands in for its file.
    """
    thresholds, stated = None, section.unit
    if section.data is not None:
        thresholds = (
            _read_stored(section, stored) if stored else _read(section, folder / section.data)
        )
        stated = thresholds.unit
    scale = _scale(stated or unit)
    from_stress = partial(_to_linear, unit=unit, scale=scale)
    cautions = _check_kinds(stated, unit, f"{source and source + ': '}susceptibility: ")
    if thresholds is None:
        distribution = Known(str(section.distribution), section.marginal, scale.shown, scale.linear)
        return Susceptibility(
            distribution, None, scale, from_stress, section.target, cautions, assumed=cautions
        )
    evidence, warnings = _evidence(thresholds, section, scale)
    shown, swept = replace(thresholds, unit=scale.unit), thresholds.by_frequency
    reading = f"{shown.reading()}. Read from {shown.account()}"
    return Susceptibility(
        evidence.belief,
        evidence,
        scale,
        from_stress,
        section.target,
        warnings + cautions,
        reading,
        len(swept.hertz) if swept else 0,
        _profile(swept, evidence, scale) if swept else None,
        hertz=tuple(swept.hertz.tolist()) if swept else (),
        assumed=thresholds.warnings + cautions,
    )


def susceptibility_of(campaign: Campaign, unit: str | None) -> Susceptibility:
    """`unit` is that of the output."""
    section, stored = campaign.susceptibility, stored_bench(campaign)
    assert section is not None
    found = load_susceptibility(section, folder_of(campaign), unit, source_of(campaign), stored)
    if unit is None and found.scale.unit is not None:
        caution = (
            f"The output states no unit, so it is taken to be in {found.scale.unit}, like the "
            "thresholds. Declare its unit in [output]."
        )
        return replace(
            found, warnings=(*found.warnings, caution), assumed=(*found.assumed, caution)
        )
    return found
