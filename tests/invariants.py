"""The relations that the parts of any result must keep. conftest.py holds every result to them."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from tailwave.core.records.campaign import margin_of
from tailwave.results.sections import typed

ROUNDING = 1e-9


def _rising(*values):
    """Whether each is at most the next, wherever both are known."""
    pairs = pairwise(values)
    with np.errstate(invalid="ignore"):
        return not any(np.any(np.subtract(a, b) > ROUNDING * (1 + np.abs(b))) for a, b in pairs)


def _monotone(curve):
    return _rising(curve[:-1], curve[1:])


def _intervals(part, path=""):
    """Every interval at any depth is in order, and holds its estimate."""
    if isinstance(part, Mapping):
        if {"low", "high"} <= part.keys():
            middle = part.get("estimate", part.get("probability"))
            low, middle, high = (np.array(v, float) for v in (part["low"], middle, part["high"]))
            yield f"{path} holds its estimate", _rising(low, middle, high) and _rising(low, high)
        for key, value in part.items():
            yield from _intervals(value, f"{path}.{key}")
    elif isinstance(part, list) and part and isinstance(part[0], Mapping):
        for each in part:
            yield from _intervals(each, path)


def _probabilities(result):
    if failure := result.failure:
        ends = np.array([failure.estimate, failure.low, failure.high])
        yield "failure is a probability", _rising(0, ends[np.isfinite(ends)], 1)
    ranked = sorted(result.all_quantiles, key=lambda each: each.probability)
    yield "quantiles rise", _monotone([each.estimate for each in ranked])
    if fit := result.susceptibility:
        curves = np.array([fit.band.low, fit.band.estimate, fit.band.high])
        yield "the bench's curve rises within 0 to 1", _rising(0, curves, 1) and _monotone(curves.T)
        if each := fit.by_frequency:
            yield "5% fail under the median", _rising(each.level_5.estimate, each.median.estimate)
            yield (
                "frequencies share the failures",
                each.share is None or np.isclose(each.share.sum(), 1),
            )


def _margin(result):
    margin, failure = margin_of(result), result.failure
    if not (margin and failure):
        return
    rest = 1 - margin.probability
    for own, other in (("estimate", "estimate"), ("low", "high"), ("high", "low")):
        clear, share = margin[own], failure[other]
        if margin.against == "bench" and np.isinf(clear):
            continue  # No gain that was tried reaches the target.
        agree = _rising(share, rest) if clear > 0 else not clear < 0 or _rising(rest, share)
        yield f"the margin's {own} {clear} agrees with the failure's {other} {share}", agree


def _exceedance(result):
    if not (curve := result.exceedance):
        return
    sign, shares = (1 if curve.above else -1), np.array([curve.low, curve.probability, curve.high])
    yield "exceedance is a probability", _rising(0, shares, 1)
    yield (
        "exceedance falls outwards",
        _monotone(curve.level) and _monotone(-sign * curve.probability),
    )
    # Each headline is a share beyond a level, and its box must meet the curve's band.
    boxes = [
        (q.low, q.high, *[1 - q.probability if curve.above else q.probability] * 2)
        for q in result.all_quantiles
    ]
    if result.failure and (result.is_limited or len(result.limits or ()) == 1):
        level = 0 if result.is_limited else result.limits[0].threshold
        boxes.append((level, level, result.failure.low, result.failure.high))
    for *ends, least, most in boxes:
        near, far = sorted(sign * end for end in ends)
        inside, outside = sign * curve.level < near, sign * curve.level > far
        agree = _rising(least, curve.high[inside]) and _rising(curve.low[outside], most)
        yield "exceedance meets the headline", agree


def _sweep(result, sweep):
    margin = margin_of(result)
    for envelope in filter(None, (sweep.envelope, sweep.lower_envelope)):
        outward = np.sign(envelope.probability - 0.5)
        yield (
            "the median is inside the envelope",
            _rising(outward * sweep.median, outward * envelope.estimate),
        )
    lines = [(1, sweep.upper_limit), (-1, sweep.lower_limit)]
    if result.headroom and len(result.limits) == 1:
        sign = 1 if result.limits[0].fails == "above" else -1
        lines = [(sign, result.limits[0].threshold)]
    for sign, line in lines:
        envelope = sweep.lower_envelope if sign < 0 and sweep.lower_envelope else sweep.envelope
        if line is not None and margin:
            over = sign * (np.array([envelope.estimate, envelope.low, envelope.high]) - line)
            within = _rising(over[0], -margin.estimate) and _rising(over, -margin.low)
            yield "the envelope is within the margin", within
    if (level := result.quantile) and not result.is_limited:
        # The result does not say whether the stress is the largest level or the smallest.
        curve = sweep.envelope.estimate
        yield (
            "the envelope is within the quantile",
            _rising(curve, level.estimate) or _rising(level.estimate, curve),
        )
    for each in sweep.trouble:
        yield "a band's shares are in order", _rising(0, each.share, each.involved, 1)
        yield "a band is in the sweep", _rising(sweep.frequency[0], *each.band, sweep.frequency[-1])


def broken(document):
    """The relations that the contents of results.json do not keep."""
    result = typed(document)
    checks = [
        *_intervals(document),
        *_probabilities(result),
        *_margin(result),
        *_exceedance(result),
    ]
    checks += [check for sweep in result.all_sweeps for check in _sweep(result, sweep)]
    shares = sum(each.share for sweep in result.all_sweeps for each in sweep.trouble)
    checks.append(("the bands share the failures", _rising(shares, 1)))
    return [relation for relation, kept in checks if not kept]
