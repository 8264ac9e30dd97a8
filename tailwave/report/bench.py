"""A fit of bench thresholds in plain sentences."""

from collections.abc import Sequence

from tailwave.campaign.limits.line import hertz
from tailwave.report.wording import Document, bounds, number, with_interval


def _table(families: Document) -> list[str]:
    rows = [("Family", "Parameters", "log L", "BIC", "Weight", "Fit (p)")]
    rows += [
        (
            name,
            ", ".join(f"{key} {value:.4g}" for key, value in family["parameters"].items()),
            f"{family['log_likelihood']:.2f}",
            f"{family['bic']:.2f}",
            f"{family['weight']:.0%}",
            "-" if family["p_value"] is None else f"{family['p_value']:.2g}",
        )
        for name, family in families.items()
    ]
    return aligned(rows, "<<>>>>")


def aligned(rows: Sequence[Sequence[str]], sides: str) -> list[str]:
    """The lines of a table whose columns are set to these `sides`, "<" or ">"."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, sides, widths, strict=True))
        for row in rows
    ]


def _band(section: Document) -> list[str]:
    band = section["band"]
    nearest = {
        min(range(len(band["level"])), key=lambda i: abs(band["estimate"][i] - share))
        for share in (0.01, 0.1, 0.5, 0.9)
    }
    return [
        f"  At {number(band['level'][i], section['unit'])}, {band['estimate'][i]:.1%} of units "
        f"have failed (95% band {band['low'][i]:.1%} to {band['high'][i]:.1%})."
        for i in sorted(nearest)
    ]


def frequency_rows(section: Document) -> list[tuple[str, ...]]:
    """A table of the thresholds at each tested frequency, with its header."""
    swept, unit = section["by_frequency"], section["unit"]
    header = "Frequency", "Median", "Spread", "5% level", "95% interval", "Share of the failures"
    rows: list[tuple[str, ...]] = [header]
    for index, frequency in enumerate(swept["frequency"]):
        level = {key: values[index] for key, values in swept["level_5"].items()}
        rows.append(
            (
                hertz(frequency),
                number(swept["median"]["estimate"][index], unit),
                f"{swept['spread_db'][index]:.1f} dB",
                *bounds(level, unit),
                f"{swept['share'][index]:.0%}" if "share" in swept else "",
            )
        )
    return rows if "share" in swept else [row[:-1] for row in rows]


def reading_lines(section: Document) -> list[str]:
    """How the sheet was read, and what is assumed of the frequencies that were not tested."""
    lines = [f"The bench has {section['reading']}."] if section.get("reading") else []
    swept = section.get("by_frequency", {})
    if "share" not in swept:
        return lines
    most = max(range(len(swept["share"])), key=swept["share"].__getitem__)
    first, last = swept["frequency"][0], swept["frequency"][-1]
    return [
        *lines,
        f"{swept['share'][most]:.0%} of the failures lie nearest to "
        f"{hertz(swept['frequency'][most])}.",
        "Between the tested frequencies, a unit's threshold is taken to run straight in dB against "
        f"log frequency ({swept['between']:.0%} of the failures lie far from any), and below "
        f"{hertz(first)} and above {hertz(last)} to stay level ({swept['beyond']:.0%} lie there). "
        "The interval does not allow for a weak spot that the bench stepped over.",
    ]


def bench_summary(section: Document, name: str) -> str:
    """`section` is a result's `susceptibility`, and `name` that of its file."""
    lines = [f"{name}: {section['reading']}."]
    lines += [f"Warning: {warning}" for warning in section["warnings"]]
    if section["claim"]:
        return "\n".join([*lines, "", section["claim"]])
    if "by_frequency" in section:
        correlation = section["by_frequency"]["correlation"]
        lines += ["", *aligned(frequency_rows(section), ">" * 5), ""]
        lines.append(
            f"A unit's thresholds have a correlation of {correlation:.2f}"
            " from one frequency to another. Its weakest one is fitted so:"
        )
    lines += ["", *_table(section["families"]), ""]
    if len(section["families"]) > 1:
        lines.append(
            f"The likeliest family is {section['family']}. What follows averages the families by "
            "their weights."
        )
    level = with_interval(section["level_5"], section["unit"])
    return "\n".join(
        [*lines, *_band(section), "", f"The 5% level is {level}: 1 unit in 20 fails below it."]
    )
