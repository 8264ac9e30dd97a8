"""A result in plain sentences."""

import math
from collections.abc import Callable
from pathlib import Path

from tailwave.campaign.analyses import ANALYSES
from tailwave.report import limits
from tailwave.report.bench import reading_lines
from tailwave.report.verdict import thresholds, verdict_of
from tailwave.report.wording import (
    UNKNOWN,
    Document,
    bound_only,
    bounds,
    input_value,
    number,
    plural,
    quoted,
    share_bounds,
    with_interval,
)

_MOST_INPUTS = 10
_MOST_DRIVERS, _LEAST_SHARE = 3, 0.1
_LEAST_PAIR = 0.01  # a pair is named if it surely makes this share of the variance
_CONFIDENT = ", with 95% confidence"


def estimate_unit(document: Document) -> str | None:
    """The unit of what the campaign estimates: a probability or an index has none."""
    return document["output"]["unit"] if ANALYSES[document["kind"]].in_stress_unit else None


def _one_in(probability: float) -> str:
    count = 1 / probability
    return f"1 in {float(f'{count:.2g}'):,.0f}" if 1.95 <= count < 1e12 else ""


def subject(document: Document) -> str:
    name = document["output"]["name"]
    if limits.is_limited(document):
        return "the excess over the limit"
    return "the output" if name == "output" else str(name)


def _quantile(document: Document, section: Document) -> str:
    p = section["probability"]
    count = 1 / min(p, 1 - p)
    times = f"{count:,.0f}" if abs(count / round(count) - 1) < 1e-6 else f"{count:,.1f}"
    # An output that stays at one value puts less than its share beyond the quantile.
    flat = len(document.get("exceedance", {}).get("level", ())) == 1
    if flat or section["estimate"] == section["low"] == section["high"]:
        times = f"at most 1 case in {times}"
    else:
        times = f"1 case in {times}"
    return (
        f"The {100 * p:.10g}% quantile of {subject(document)} is "
        f"{with_interval(section, document['output']['unit'])}: "
        f"{times} lies {'above' if p >= 0.5 else 'below'} it."
    )


def _failure(document: Document, section: Document) -> str:
    events = thresholds(document)
    start = f"The failure probability{f' ({events})' if events else ''} is"
    if limits.is_limited(document):
        start = "The share of units that fail the limit is"
    if claim := bound_only(section):
        unknown = claim == UNKNOWN
        return f"{start} {claim}{': the solves do not bound it' if unknown else _CONFIDENT}."
    odds = _one_in(section["estimate"]) if section["estimate"] else ""
    beta = section.get("beta")
    return (
        f"{start} {with_interval(section)}{f': about {odds}' if odds else ''}."
        f"{'' if beta is None else f' The reliability index is {beta:.3f}.'}"
    )


def by_total_index(section: Document) -> list[str]:
    return sorted(section["total"], key=lambda name: -(section["total"][name]["estimate"] or 0))


def _sensitivity(document: Document, section: Document) -> list[str]:
    ranked = by_total_index(section)
    if not ranked or section["total"][ranked[0]]["estimate"] is None:
        return ["The Sobol indices are unknown."]
    share, span = share_bounds(section["total"][ranked[0]])
    lines = [
        f"{ranked[0]} has a part in {share} of the variance of {subject(document)} "
        f"(95% interval {span})."
    ]
    if not any(index["low"] for index in section["total"].values()):
        lines = [f"The solves do not show which input moves {subject(document)} most."]
    shown = ranked[:_MOST_INPUTS]
    width = max(map(len, [*shown, "Input"]))

    def cell(index: Document) -> str:
        shares = [index.get(key) for key in ("estimate", "low", "high")]
        return "{} ({} to {})".format(*("?" if s is None else f"{s:.3f}" for s in shares))

    lines.append(f"  {'Input':{width}}  {'Alone (first order)':26}With the others (total)")
    lines += [
        f"  {name:{width}}  {cell(section['first'][name]):26}{cell(section['total'][name])}"
        for name in shown
    ]
    rest = len(ranked) - len(shown)
    lines += [f"  The report has {rest} more."] * bool(rest)
    for pair in [pair for pair in section.get("pairs", ()) if pair["low"] > _LEAST_PAIR][:1]:
        share, span = share_bounds(pair)
        lines.append(
            f"{' and '.join(pair['inputs'])} act together: the pair makes {share} of the variance "
            f"(95% interval {span})."
        )
    return lines


def _moments(document: Document, section: Document) -> list[str]:
    unit = document["output"]["unit"]
    return [
        f"The mean of {subject(document)} is {with_interval(section['mean'], unit)}.",
        f"Its standard deviation is {with_interval(section['std'], unit)}.",
        f"Its skewness is {with_interval(section['skewness'])}, and its kurtosis "
        f"{with_interval(section['kurtosis'])}.",
    ] + [
        f"Galerkin alone, at degree {alone['degree']}, gives a mean of "
        f"{number(alone['mean'], unit, 4)} and a deviation of {number(alone['std'], unit, 4)}."
        for alone in filter(None, [section.get("galerkin")])
    ]


def answer(document: Document) -> list[str]:
    """The sentences that answer the campaign's question; none while it has no answer."""
    lines = ANALYSES[document["kind"]].sentences(document) if "kind" in document else []
    if "quantile" in document:
        lines += [_quantile(document, q) for q in document.get("quantiles", [document["quantile"]])]
    if "failure" in document:
        lines.append(_failure(document, document["failure"]))
    lines += limits.sentences(document)
    if "sensitivity" in document:
        lines += _sensitivity(document, document["sensitivity"])
    if "moments" in document:
        lines += _moments(document, document["moments"])
    return lines


def fitted_lines(document: Document) -> list[str]:
    if "learned" not in document:
        return []
    section = document["learned"]
    distributions = [
        f"{name} {distribution['distribution']}" for name, distribution in section["inputs"].items()
    ]
    distributions += [
        f"{c['family']} copula ({', '.join(c['inputs'])})" for c in section["copulas"]
    ]
    more = ", and more" if len(distributions) > _MOST_INPUTS else ""
    lines = [f"Learned from the measurements: {', '.join(distributions[:_MOST_INPUTS])}{more}."]
    if found := section["uncertainty"]:
        unit = document["output"]["unit"] if "quantile" in document else None
        if "exact_laws" in found:
            span = bounds(found["exact_laws"], unit)[1]
            lines.append(
                "The answer's interval counts the table's size. Margins, curves and rounds take "
                f"the distributions as exact{f', which would make it {span}' if span else ''}."
            )
        else:
            span = bounds(found["overall"], unit)[1] or "open"
            lines.append(f"With the table's size counted, the interval is roughly {span}.")
        lines.append(found["advice"])
    return lines


def rounded_margin(margin: Document) -> Document:
    """To 0.1 dB, and outward, so that a claim on the lower end is safe."""
    ways: dict[str, Callable[[float], int]] = {
        "estimate": round,
        "low": math.floor,
        "high": math.ceil,
    }
    return {k: None if margin[k] is None else way(10 * margin[k]) / 10 for k, way in ways.items()}


def _margin(margin: Document) -> str:
    aim = f"the failure probability is under {margin['target']:g}"
    if margin["low"] is None:
        if margin["curve"]["high"][0] <= margin["target"]:
            return f"Even with {margin['curve']['db'][-1]:g} dB more stress, {aim}."
        return f"No cut in the stress would let you claim that {aim}."
    low, high = (rounded_margin(margin)[end] for end in ("low", "high"))
    span = f"from {low:.1f} dB, with no upper bound"
    span = span if high is None else f"{low:.1f} to {high:.1f} dB"
    change = f"rises by up to {low:.1f} dB" if low >= 0 else f"falls by {-low:.1f} dB"
    estimate = UNKNOWN if margin["estimate"] is None else f"{margin['estimate']:.1f} dB"
    margins = f"{estimate} (95% interval {span})"
    return f"The margin is {margins}: you can claim that {aim} if the stress {change}."


def bench_lines(document: Document) -> list[str]:
    if "susceptibility" not in document:
        return []
    section = document["susceptibility"]
    lines = [_margin(document["margin"]), document["uncertainty"]["advice"]]
    if not section["units_tested"]:
        return lines
    level = with_interval(section["level_5"], section["unit"])
    tested = plural(section["units_tested"], "tested unit")
    fitted = section["claim"] or f"From {tested}, 1 unit in 20 fails below {level}."
    return [*reading_lines(section), fitted, *lines]


def _insight(document: Document) -> list[str]:
    lines = fitted_lines(document) + bench_lines(document)
    if (nominal := document.get("nominal")) is not None:
        value = number(nominal, document["output"]["unit"])
        lines.append(f"In the nominal design, {subject(document)} is {value}.")
    if "target" in document and (verdict := verdict_of(document)):
        lines.append(f"Verdict: {verdict.outcome}, against {verdict.requirement}.")
    for found in document.get("design_points", [])[:1]:
        values = [
            f"{name} = {input_value(found['point'][name], document['units'][name])}"
            for name in sorted(found["point"], key=lambda n: -(found["importance"][n] or 0))
        ]
        start = "The likeliest failure is"
        if (found["beta"] or 0) < 0:
            start = "The median of the inputs fails. The likeliest case that passes is"
        if not found["converged"]:
            start = "The search for the failure boundary stopped"
        lines.append(f"{start} at {', '.join(values[:_MOST_INPUTS])}.")
    leading = document.get("drivers", [])[:_MOST_DRIVERS]
    if drivers := [driver for driver in leading if (driver["share"] or 0) >= _LEAST_SHARE]:
        shares = ", ".join(f"{driver['input']} ({driver['share']:.0%})" for driver in drivers)
        lines.append(f"The inputs behind the extremes: {shares}.")
    return lines


def _effort(document: Document) -> str:
    solves = document["solves"]
    others = [
        f", {solves[key]:,} {key}"
        for key in ("failed", "suspect", "pending", "imported", "coarse")
        if solves.get(key)
    ]
    return (
        f"{document['name']}: {document['status'].replace('-', ' ')}. "
        f"{plural(solves['done'], 'solve')} done{''.join(others)}, in "
        f"{plural(document['rounds'], 'round')} of {document['method']}; "
        f"the budget is {document['budget']:,}."
    )


def progress(document: Document, folder: Path) -> list[str]:
    history, status = document["history"], document["status"]
    lines = [f"Round {entry['round']}: {entry['reason']}" for entry in history[-1:]]
    unit = estimate_unit(document)
    for entry in [entry for entry in history if entry["estimate"] is not None][-1:]:
        lines.append(f"The estimate after round {entry['round']}: {with_interval(entry, unit)}.")
    if status == "waiting":
        lines += [
            f"Solve the points in {folder / document['waiting_for']}. Add a column for each "
            "output, or keep the solver's own export. Then run:",
            f"  tailwave import {quoted(folder)} FILE",
        ]
    if status == "stopped":
        lines.append("To go on, give the same `tailwave run` command again.")
    return lines


def summary(document: Document, folder: Path | None = None) -> str:
    lines = [_effort(document)]
    lines += [f"Warning: {warning}" for warning in document["warnings"]]
    lines += [
        f"The files of a failed solve are in {failure['folder']}"
        for failure in document["failed_solves"][:1]
        if failure["folder"]
    ]
    if document["status"] in ("finished", "budget-spent"):
        return "\n".join([*lines, *_insight(document), "", *answer(document)])
    return "\n".join(lines + progress(document, folder or Path()))
