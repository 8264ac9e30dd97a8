"""The answer against a limit line, in plain sentences."""

import numpy as np

from tailwave.core.numbers import hertz
from tailwave.core.records.campaign import CampaignResult, margin_of
from tailwave.core.records.sweep import SweepAnswer, Trouble
from tailwave.report.margin import to_limit
from tailwave.report.verdict import verdict_of

_MOST_BANDS = 4


def span(band: tuple[float, float]) -> str:
    digits = 3 if band[1] > 1.05 * band[0] else 5
    return " to ".join(dict.fromkeys(hertz(end, digits) for end in band))


def share(value: float) -> str:
    return "under 1%" if value < 0.005 else f"{value:.0%}"


def troubles(result: CampaignResult) -> list[tuple[str, Trouble]]:
    """Each band in trouble with the name of its output, by falling share of the failures."""
    found = [(s.title, band) for s in result.all_sweeps for band in s.trouble]
    return sorted(found, key=lambda pair: -pair[1].share)


def _closest(result: CampaignResult) -> str:
    """Where the envelope comes nearest to its limit."""
    found = []
    for section in result.all_sweeps:
        for sign, limit, envelope in (
            (1, section.upper_limit, section.envelope),
            (-1, section.lower_limit, section.lower_envelope or section.envelope),
        ):
            if limit is not None:
                over = sign * (envelope.estimate - limit)
                found.append((np.nanmax(over), section.frequency[np.nanargmax(over)]))
    return f"The envelope is highest against the limit at {hertz(max(found)[1])}."


def sentences(result: CampaignResult, _: SweepAnswer) -> list[str]:
    """The margin, and the bands in trouble."""
    margin, verdict = margin_of(result), verdict_of(result)
    lines = [to_limit(verdict, margin)] if verdict and margin and margin.against == "limit" else []
    found, several = troubles(result), len(result.all_sweeps) > 1
    for name, band in found[:_MOST_BANDS]:
        drivers = f", driven by {', '.join(band.drivers)}" if band.drivers else ""
        where = f"{span(band.band)}{f' of {name}' * several}"
        lines.append(f"In trouble: {where}, with {share(band.share)} of the failures{drivers}.")
    if len(found) > _MOST_BANDS:
        lines.append(f"The report has {len(found) - _MOST_BANDS} more in trouble.")
    return [*lines, _closest(result)] if result.is_limited and not found else lines
