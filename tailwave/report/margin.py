"""The margin in words, whether it is to a limit line, a threshold or a bench."""

from math import isfinite

import numpy as np

from tailwave.core.records.bench import BenchMargin
from tailwave.core.records.estimates import Estimate, Margin, Range
from tailwave.report.verdict import Verdict
from tailwave.report.wording import UNKNOWN, bounds, exact_percent, span_of


def bench_span(ends: Range | Estimate) -> str:
    """To 0.1 dB, and outward, so that a claim on the lower end is safe."""
    return span_of(_down(ends.low), -_down(-ends.high), "dB", "{:z.1f}".format)


def _down(db: float) -> float:
    return float(np.floor(10 * db)) / 10


def margin_bounds(margin: Margin) -> tuple[str, str]:
    """The estimate and its interval, as `bounds` gives them."""
    if margin.against != "bench":
        return bounds(margin, margin.unit)
    estimate = f"{margin.estimate:z.1f} dB" if isfinite(margin.estimate) else UNKNOWN
    return estimate, bench_span(margin)


def _sentence(margin: Margin, claim: str) -> str:
    estimate, span = margin_bounds(margin)
    return (
        f"The margin is {estimate} ({f'95% interval {span}' if span else 'no interval'}): {claim}."
    )


def to_limit(verdict: Verdict, margin: Margin) -> str:
    start = {"passes": "you can claim that", "fails": "fewer than"}
    meet = f"{exact_percent(margin.probability)} of units meet the limit"
    return _sentence(
        margin,
        f"{start.get(verdict.outcome, 'the solves do not tell whether')} {meet}{verdict.proviso}",
    )


def to_bench(margin: Margin, gains: BenchMargin, proviso: str) -> str:
    """`gains` tells on which side of the gains that were tried a margin with no bound lies."""
    aim = f"the failure probability is under {gains.target:g}"
    if isfinite(low := _down(margin.low)):
        change = f"rises by up to {low:z.1f} dB" if low >= 0 else f"falls by {-low:.1f} dB"
        return _sentence(margin, f"you can claim that {aim} if the stress {change}{proviso}")
    if gains.curve.high[0] <= gains.target:
        return f"Even with {gains.curve.db[-1]:g} dB more stress, {aim}{proviso}."
    return f"No cut in the stress would let you claim that {aim}."
