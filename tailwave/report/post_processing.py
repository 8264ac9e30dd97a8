"""A what-if and a comparison of surrogates, in plain sentences."""

from tailwave.report.summary import answer
from tailwave.report.wording import Document, tail_error


def what_if_text(found: Document) -> str:
    changes = ", ".join(
        f"{name}.{key} = {value}"
        for name, keys in found["changes"].items()
        for key, value in keys.items()
    )
    return "\n".join(
        [
            *(f"Warning: {warning}" for warning in found["warnings"]),
            "As the campaign stands:",
            *(f"  {line}" for line in answer({**found["before"], "output": found["output"]})),
            f"With {changes} (the solves count as {found['effective_solves']:,.0f}):",
            *(f"  {line}" for line in answer(found)),
        ]
    )


def comparison_text(found: Document) -> str:
    lines = [
        f"{found['folds']}-fold cross-validation on {found['solves']:,} solves, "
        f"{found['tail_solves']:,} of them in the tail.",
        f"  {'Surrogate':15}{'Tail correlation':>17}{'Tail error':>12}{'Seconds a fit':>15}",
    ]
    for row in found["surrogates"]:
        correlation, error = row["tail_correlation"], tail_error(row, found["unit"])
        lines.append(
            f"  {row['name']:15}{'?' if correlation is None else f'{correlation:.2f}':>17}"
            f"{error or '?':>12}"
            f"{row['seconds']:15.2f}"
        )
    best = found["surrogates"][0]["name"]
    lines.append(
        f'The best is {best}. A new campaign with method = "kcs" takes it as surrogate = "{best}".'
    )
    return "\n".join(lines)
