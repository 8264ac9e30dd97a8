"""A what-if and a comparison of surrogates, in plain sentences."""

from collections.abc import Iterator
from math import isfinite

from tailwave.core.records.campaign import Quantity
from tailwave.core.records.post_processing import SurrogateComparison, TailEstimates, WhatIf
from tailwave.core.records.record import one_or_all
from tailwave.report.summary import failure_sentence, quantile_sentence, subject
from tailwave.report.wording import tail_error, told_apart


def _answer(found: TailEstimates, output: Quantity) -> Iterator[str]:
    for quantile in one_or_all(found.quantile, found.quantiles):
        yield f"  {quantile_sentence(quantile, subject(output), output.unit)}"
    if found.failure:
        yield f"  {failure_sentence(found.failure)}"


def what_if_text(found: WhatIf) -> str:
    changes = ", ".join(
        f"{name}.{key} = {value}"
        for name, keys in found.changes.items()
        for key, value in keys.items()
    )
    warnings, provisos = told_apart(found.warnings, found.provisos)
    return "\n".join(
        [
            *warnings,
            "As the campaign stands:",
            *_answer(found.before, found.output),
            f"With {changes} (the solves count as {found.effective_solves:,.0f}):",
            *_answer(found, found.output),
            *provisos,
        ]
    )


def comparison_text(found: SurrogateComparison) -> str:
    lines = [
        f"{found.folds}-fold cross-validation on {found.solves:,} solves, "
        f"{found.tail_solves:,} of them in the tail.",
        f"  {'Surrogate':15}{'Tail correlation':>17}{'Tail error':>12}{'Seconds a fit':>15}",
    ]
    for row in found.surrogates:
        correlation = f"{row.tail_correlation:.2f}" if isfinite(row.tail_correlation) else "?"
        error = tail_error(row, found.unit) or "?"
        lines.append(f"  {row.name:15}{correlation:>17}{error:>12}{row.seconds:15.2f}")
    best = found.surrogates[0].name
    lines.append(
        f'The best is {best}. A new campaign with method = "kcs" takes it as surrogate = "{best}".'
    )
    return "\n".join(lines)
