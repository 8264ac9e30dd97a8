"""A fit of bench thresholds in plain sentences."""

from collections.abc import Mapping
from math import isfinite

from tailwave.core.numbers import hertz
from tailwave.core.records.bench import BenchByFrequency, BenchFit, FamilyFit
from tailwave.report.wording import aligned, bounds, number, with_interval


def _table(families: Mapping[str, FamilyFit]) -> list[str]:
    rows = [("Family", "Parameters", "log L", "BIC", "Weight", "Fit (p)")]
    rows += [
        (
            name,
            ", ".join(f"{key} {value:.4g}" for key, value in family.parameters.items()),
            f"{family.log_likelihood:.2f}",
            f"{family.bic:.2f}",
            f"{family.weight:.0%}",
            f"{family.p_value:.2g}" if isfinite(family.p_value) else "-",
        )
        for name, family in families.items()
    ]
    return aligned(rows, "<<>>>>")


def _band(section: BenchFit) -> list[str]:
    band = section.band
    nearest = {int(abs(band.estimate - share).argmin()) for share in (0.01, 0.1, 0.5, 0.9)}
    return [
        f"  At {number(band.level[i], section.unit)}, {band.estimate[i]:.1%} of units "
        f"have failed (95% band {band.low[i]:.1%} to {band.high[i]:.1%})."
        for i in sorted(nearest)
    ]


def frequency_rows(swept: BenchByFrequency, unit: str | None) -> list[tuple[str, ...]]:
    """A table of the thresholds at each tested frequency, with its header."""
    rows: list[tuple[str, ...]] = [("Frequency", "Median", "Spread", "5% level", "95% interval")]
    for i, frequency in enumerate(swept.frequency):
        median, spread = number(swept.median.estimate[i], unit), f"{swept.spread_db[i]:.1f} dB"
        rows.append((hertz(frequency), median, spread, *bounds(swept.level_5.at(i), unit)))
    if swept.share is None:
        return rows
    shares = ["Share of the failures", *(f"{share:.0%}" for share in swept.share)]
    return [(*row, share) for row, share in zip(rows, shares, strict=True)]


def reading_lines(section: BenchFit) -> list[str]:
    """How the sheet was read, and what is assumed of the frequencies that were not tested."""
    lines = [f"The bench has {section.reading}."] if section.reading else []
    swept = section.by_frequency
    if swept is None or swept.share is None:
        return lines
    most, first, last = swept.share.argmax(), swept.frequency[0], swept.frequency[-1]
    return [
        *lines,
        f"{swept.share[most]:.0%} of the failures lie nearest to {hertz(swept.frequency[most])}.",
        "Between the tested frequencies, a unit's threshold is taken to run straight in dB against "
        f"log frequency ({swept.between:.0%} of the failures lie far from any), and below "
        f"{hertz(first)} and above {hertz(last)} to stay level ({swept.beyond:.0%} lie there). "
        "The interval does not allow for a weak spot that the bench stepped over.",
    ]


def bench_summary(section: BenchFit, name: str) -> str:
    """`name` is that of its file."""
    lines = [f"{name}: {section.reading}."]
    lines += [f"Warning: {warning}" for warning in section.warnings]
    if section.claim:
        return "\n".join([*lines, "", section.claim])
    if swept := section.by_frequency:
        lines += ["", *aligned(frequency_rows(swept, section.unit), ">" * 5), ""]
        lines.append(
            f"A unit's thresholds have a correlation of {swept.correlation:.2f}"
            " from one frequency to another. Its weakest one is fitted so:"
        )
    lines += ["", *_table(section.families), ""]
    if len(section.families) > 1:
        lines.append(
            f"The likeliest family is {section.family}. What follows averages the families by "
            "their weights."
        )
    level = with_interval(section.level_5, section.unit)
    return "\n".join(
        [*lines, *_band(section), "", f"The 5% level is {level}: 1 unit in 20 fails below it."]
    )
