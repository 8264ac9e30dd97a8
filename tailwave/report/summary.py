"""A result in plain sentences. `INSIGHTS` and `ANSWERS` have the words of each section."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from math import isfinite
from pathlib import Path
from typing import Any, TypeVar

from tailwave.campaign.analyses import ANALYSES
from tailwave.core.records.bench import BenchFit
from tailwave.core.records.campaign import CampaignResult, Quantity, SolveCounts, margin_of
from tailwave.core.records.estimates import Estimate, Failure, Quantile, but_only
from tailwave.core.records.fitted import FittedDistributions
from tailwave.core.records.tail import DesignPoint, Driver
from tailwave.core.records.variance import Moments, SobolIndices
from tailwave.report import limits
from tailwave.report.bench import reading_lines
from tailwave.report.margin import to_bench
from tailwave.report.verdict import thresholds, verdict_of
from tailwave.report.wording import (
    UNKNOWN,
    bound_only,
    bounds,
    exact_percent,
    falling,
    input_value,
    number,
    plural,
    quoted,
    share_bounds,
    told_apart,
    with_interval,
)

_Shown = TypeVar("_Shown")
BySection = Mapping[str, Callable[[CampaignResult, Any], Iterable[_Shown]]]
"""In order, by a section's key. A function gets the result and that section, if it has it."""

_MOST_INPUTS = 10
_MOST_DRIVERS, _LEAST_SHARE = 3, 0.1
_LEAST_PAIR = 0.01  # a pair is named if it surely makes this share of the variance
_FAILURE, _SHARE = "The failure probability", "The share of units that fail the limit"
_CONFIDENT = ", with 95% confidence"


def estimate_unit(result: CampaignResult) -> str | None:
    """The unit of what the campaign estimates: a probability or an index has none."""
    return result.output.unit if ANALYSES[result.kind].in_stress_unit else None


def _one_in(probability: float) -> str:
    count = 1 / probability
    return f"1 in {float(f'{count:.2g}'):,.0f}" if 1.95 <= count < 1e12 else ""


def subject(output: Quantity) -> str:
    return "the output" if output.name == "output" else output.name


def subject_of(result: CampaignResult) -> str:
    return "the excess over the limit" if result.is_limited else subject(result.output)


def quantile_sentence(quantile: Quantile, of: str, unit: str | None, flat: bool = False) -> str:
    """An output that is `flat` stays at one value, and puts less than its share beyond it."""
    p = quantile.probability
    count = 1 / min(p, 1 - p)
    times = f"{count:,.0f}" if abs(count / round(count) - 1) < 1e-6 else f"{count:,.1f}"
    at_most = "at most " if flat or quantile.estimate == quantile.low == quantile.high else ""
    return (
        f"The {exact_percent(p)} quantile of {of} is {with_interval(quantile, unit)}: "
        f"{at_most}1 case in {times} lies {'above' if p >= 0.5 else 'below'} it."
    )


def _quantiles(result: CampaignResult, _: Quantile) -> Iterator[str]:
    flat = result.exceedance is not None and len(result.exceedance.level) == 1
    for quantile in result.all_quantiles:
        yield quantile_sentence(quantile, subject_of(result), result.output.unit, flat)


def failure_sentence(failure: Failure, name: str = _FAILURE) -> str:
    if claim := bound_only(failure):
        unknown = claim == UNKNOWN
        return f"{name} is {claim}{': the solves do not bound it' if unknown else _CONFIDENT}."
    odds = _one_in(failure.estimate) if failure.estimate else ""
    text = f"{name} is {with_interval(failure)}{f': about {odds}' if odds else ''}."
    if failure.beta is not None and isfinite(failure.beta):
        text += f" The reliability index is {failure.beta:.3f}."
    return text


def _failure(result: CampaignResult, failure: Failure) -> Iterator[str]:
    name = f"{_FAILURE} ({events})" if (events := thresholds(result)) else _FAILURE
    yield failure_sentence(failure, _SHARE if result.is_limited else name)


def by_total_index(section: SobolIndices) -> list[str]:
    return falling({name: index.estimate for name, index in section.total.items()})


def _sensitivity(result: CampaignResult, section: SobolIndices) -> list[str]:
    ranked = by_total_index(section)
    if not ranked or not isfinite(section.total[ranked[0]].estimate):
        return ["The Sobol indices are unknown."]
    share, span = share_bounds(section.total[ranked[0]])
    lines = [
        f"{ranked[0]} has a part in {share} of the variance of {subject_of(result)} "
        f"(95% interval {span})."
    ]
    if not any(isfinite(index.low) and index.low for index in section.total.values()):
        lines = [f"The solves do not show which input moves {subject_of(result)} most."]
    shown = ranked[:_MOST_INPUTS]
    width = max(map(len, [*shown, "Input"]))

    def cell(index: Estimate) -> str:
        shares = index.estimate, index.low, index.high
        return "{} ({} to {})".format(*(f"{s:.3f}" if isfinite(s) else "?" for s in shares))

    lines.append(f"  {'Input':{width}}  {'Alone (first order)':26}With the others (total)")
    lines += [
        f"  {name:{width}}  {cell(section.first[name]):26}{cell(section.total[name])}"
        for name in shown
    ]
    rest = len(ranked) - len(shown)
    lines += [f"  The report has {rest} more."] * bool(rest)
    for pair in [pair for pair in section.pairs or () if pair.low > _LEAST_PAIR][:1]:
        share, span = share_bounds(pair)
        lines.append(
            f"{' and '.join(pair.inputs)} act together: the pair makes {share} of the variance "
            f"(95% interval {span})."
        )
    return lines


def _moments(result: CampaignResult, section: Moments) -> Iterator[str]:
    unit = result.output.unit
    yield f"The mean of {subject_of(result)} is {with_interval(section.mean, unit)}."
    yield f"Its standard deviation is {with_interval(section.std, unit)}."
    skewness, kurtosis = with_interval(section.skewness), with_interval(section.kurtosis)
    yield f"Its skewness is {skewness}, and its kurtosis {kurtosis}."
    if alone := section.galerkin:
        yield (
            f"Galerkin alone, at degree {alone.degree}, gives a mean of "
            f"{number(alone.mean, unit, 4)} and a deviation of {number(alone.std, unit, 4)}."
        )


def fitted_lines(result: CampaignResult, section: FittedDistributions) -> Iterator[str]:
    names = [f"{name} {fitted.distribution}" for name, fitted in section.inputs.items()]
    names += [f"{copula.family} copula ({', '.join(copula.inputs)})" for copula in section.copulas]
    more = ", and more" if len(names) > _MOST_INPUTS else ""
    yield f"Fitted to the measurements: {', '.join(names[:_MOST_INPUTS])}{more}."
    if found := section.uncertainty:
        unit = result.output.unit if result.quantile else None
        span = bounds(found.exact_laws or found.overall, unit)[1]
        if found.exact_laws:
            yield (
                "The answer's interval counts the table's size. Margins, curves and rounds take "
                f"the distributions as exact{f', which would make it {span}' if span else ''}."
            )
        else:
            yield f"With the table's size counted, the interval is roughly {span or 'open'}."
        yield found.advice


def bench_lines(result: CampaignResult, section: BenchFit) -> Iterator[str]:
    if section.units_tested:
        level = with_interval(section.level_5, section.unit)
        tested = plural(section.units_tested, "tested unit")
        yield from reading_lines(section)
        yield section.claim or f"From {tested}, 1 unit in 20 fails below {level}."
    if result.margin and (margin := margin_of(result)):
        yield to_bench(margin, result.margin, but_only(result.provisos))
    if result.uncertainty:
        yield result.uncertainty.advice


def _nominal(result: CampaignResult, nominal: float) -> Iterator[str]:
    if isfinite(nominal):
        value = number(nominal, result.output.unit)
        yield f"In the nominal design, {subject_of(result)} is {value}."


def _verdict(result: CampaignResult, _: float) -> Iterator[str]:
    if verdict := verdict_of(result):
        yield f"Verdict: {verdict.outcome}, against {verdict.requirement}{verdict.proviso}."


def _design_point(result: CampaignResult, points: Sequence[DesignPoint]) -> Iterator[str]:
    for found in points[:1]:
        values = [
            f"{name} = {input_value(found.point[name], result.units[name])}"
            for name in falling(found.importance)[:_MOST_INPUTS]
        ]
        start = "The likeliest failure is"
        if found.beta < 0:
            start = "The median of the inputs fails. The likeliest case that passes is"
        if not found.converged:
            start = "The search for the failure boundary stopped"
        yield f"{start} at {', '.join(values)}."


def _drivers(_: CampaignResult, ranked: Sequence[Driver]) -> Iterator[str]:
    if leading := [driver for driver in ranked[:_MOST_DRIVERS] if driver.share >= _LEAST_SHARE]:
        shares = ", ".join(f"{driver.input} ({driver.share:.0%})" for driver in leading)
        yield f"The inputs behind the extremes: {shares}."


INSIGHTS: BySection[str] = {
    "learned": fitted_lines,
    "susceptibility": bench_lines,
    "nominal": _nominal,
    "target": _verdict,
    "design_points": _design_point,
    "drivers": _drivers,
}
"""What the summary says before the answer."""
ANSWERS: BySection[str] = {
    "quantile": _quantiles,
    "failure": _failure,
    "sweep": limits.sentences,
    "sensitivity": _sensitivity,
    "moments": _moments,
}
"""What ends the summary, and heads the page."""


def by_section(table: BySection[_Shown], result: CampaignResult) -> list[_Shown]:
    return [each for key in table if key in result for each in table[key](result, result[key])]


def answer(result: CampaignResult) -> list[str]:
    """The sentences that answer the campaign; none while it has no answer."""
    return ANALYSES[result.kind].sentences(result) + by_section(ANSWERS, result)


def other_solves(solves: SolveCounts, *kinds: str) -> str:
    """Such as ", 2 failed, 5 pending", of those `kinds` of which there are any."""
    return "".join(f", {solves[kind]:,} {kind}" for kind in kinds if solves[kind])


def _effort(result: CampaignResult) -> str:
    others = other_solves(result.solves, "failed", "suspect", "pending", "imported", "coarse")
    return (
        f"{result.name}: {result.status.replace('-', ' ')}. "
        f"{plural(result.solves.done, 'solve')} done{others}, in "
        f"{plural(result.rounds, 'round')} of {result.method}; "
        f"the budget is {result.budget:,}."
    )


def progress(result: CampaignResult, folder: Path) -> list[str]:
    history, unit = result.history, estimate_unit(result)
    lines = [f"Round {entry.round}: {entry.reason}" for entry in history[-1:]]
    for entry in [entry for entry in history if isfinite(entry.estimate)][-1:]:
        lines.append(f"The estimate after round {entry.round}: {with_interval(entry, unit)}.")
    if result.waiting_for:
        lines += [
            f"Solve the points in {folder / result.waiting_for}. Add a column for each "
            "output, or keep the solver's own export. Then run:",
            f"  tailwave import {quoted(folder)} FILE",
        ]
    if result.status == "stopped":
        lines.append("To go on, give the same `tailwave run` command again.")
    return lines


def summary(result: CampaignResult, folder: Path | None = None) -> str:
    provisos = verdict.provisos if (verdict := verdict_of(result)) else ()
    warnings, last = told_apart(result.warnings, provisos)
    lines = [_effort(result), *warnings]
    lines += [
        f"The files of a failed solve are in {failure.folder}"
        for failure in result.failed_solves[:1]
        if failure.folder
    ]
    if result.status in ("finished", "budget-spent"):
        return "\n".join([*lines, *by_section(INSIGHTS, result), "", *answer(result), *last])
    return "\n".join(lines + progress(result, folder or Path()))
