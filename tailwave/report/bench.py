"""A fit of bench thresholds in plain sentences."""

from tailwave.report.wording import Document, number, with_interval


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
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  " + "  ".join(f"{c:{a}{w}}" for c, a, w in zip(row, "<<>>>>", widths, strict=True))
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


def bench_summary(section: Document, name: str) -> str:
    """`section` is a result's `susceptibility`, and `name` that of its file."""
    lines = [f"{name}: {section['reading']}."]
    lines += [f"Warning: {warning}" for warning in section["warnings"]]
    if section["claim"]:
        return "\n".join([*lines, "", section["claim"]])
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
