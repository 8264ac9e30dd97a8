"""A surrogate of the stress that learns from the whole sweep.

The stress is a maximum over peaks, so it has creases, but each peak is smooth in the inputs. The
sweep is cut into bands, each band that matters is kriged in the form that predicts its largest
excess best, and the stress is the largest of them. Where a kriging of the stress itself predicts
the held-out solves better, that is used.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tailwave.methods.arrays import Array
from tailwave.methods.kriging.selection import fit_kriging, fit_stress
from tailwave.methods.rounds import Problem, Solved, stacked, training
from tailwave.methods.surrogate import Search, State, Surrogate
from tailwave.methods.sweeps.bands import Band, cut
from tailwave.methods.sweeps.decibels import Decibels
from tailwave.methods.sweeps.fitted import MOST_SEARCHED, Fitted, best, by_rank, evenly, split
from tailwave.methods.sweeps.forms import Form, Peak, curve_forms
from tailwave.methods.sweeps.traces import Trace, joined

_FEWEST_SOLVES = 12
_MOST_BANDS, _MOST_COLUMNS = 10, 48  # a prediction costs in proportion to each
_NEAR = 1.0  # dB: a frequency that comes this near to ruling its band may do so at another point
_DEARER = 1.15  # a curve costs more to predict than a peak, so it must be this much better
_EARLIER_JUDGES = 3.0  # the weight of a band's first calibration against later solves
_RIVAL_ERRORS = 2.0  # a band within so many of its standard errors of the stress may rule it


def _columns(band: Band, seen: int) -> Array:
    """The frequencies at which the band's largest excess may lie."""
    excess = band.excess(band.trace.levels[:seen, band.columns], band.columns)
    near = (excess >= excess.max(axis=1, keepdims=True) - _NEAR).any(axis=0)
    near = np.flatnonzero(np.convolve(near, np.ones(5))[2:-2])
    ruling = np.unique(excess.argmax(axis=1))
    ruling = ruling[evenly(len(ruling), _MOST_COLUMNS)]
    others = np.setdiff1d(near, ruling)
    return band.start + np.union1d(ruling, others[evenly(len(others), _MOST_COLUMNS - len(ruling))])


def _forms(band: Band, seen: int) -> list[Form]:
    return [Peak(band, band.columns[:1]), *curve_forms(band, _columns(band, seen))]


def worst(traces: Sequence[Trace]) -> Array:
    """(n,): each solve's largest excess."""
    sides = [sign * (trace.levels - limit) for trace in traces for sign, limit in trace.sides]
    return np.asarray(np.fmax.reduce(np.hstack(sides), axis=1))


def ruling_bands(traces: Sequence[Trace], seen: int) -> list[Band]:
    """Those that have ruled one of the first `seen` solves, or could within their spread."""
    bands = [
        band
        for trace in traces
        for sign, limit in trace.sides
        for band in cut(trace, sign, limit, seen, _MOST_BANDS)
    ]
    peaks = np.array([band.peaks[:seen] for band in bands])
    stress = peaks.max(axis=0)
    ruled = np.bincount(peaks.argmax(axis=0), minlength=len(bands))
    reach = 2 * peaks.max(axis=1) - np.median(peaks, axis=1) - np.median(stress)
    ranked = [i for i in np.lexsort((-reach, -ruled)) if ruled[i] or reach[i] > 0]
    return [bands[i] for i in sorted(ranked[:_MOST_BANDS])]


@dataclass(frozen=True)
class BandModel:
    """The largest excess in one band. Its standard error is `scale` times that of its kriging."""

    fitted: Fitted
    scale: float = 1.0

    @property
    def band(self) -> Band:
        return self.fitted.form.band

    def _largest(self, levels: Array) -> Array:
        return np.asarray(self.band.excess(levels, self.fitted.form.columns).max(axis=1))

    @cached_property
    def solved(self) -> Array:
        """What it is to predict, at each solve. Only a peak is followed out of its band."""
        band = self.band
        if isinstance(self.fitted.form, Peak):
            return band.peaks
        return np.asarray(band.excess(band.trace.levels[:, band.columns], band.columns).max(axis=1))

    def mean(self, x: Array) -> Array:
        return self.fitted.levels(x, self._largest)

    def std(self, x: Array) -> Array:
        return np.asarray(self.scale * np.sqrt(self.fitted.krigings[0].variance(x)))

    @cached_property
    def held_out(self) -> tuple[Array, Array]:
        variance = self.fitted.krigings[0].left_out[1]
        return self._largest(self.fitted.left_out), self.scale * np.sqrt(variance)

    @property
    def errors(self) -> Array:
        return np.asarray(self.held_out[0] - self.solved)


def _rms(errors: Array, weight: Array) -> float:
    return float(np.sqrt(weight @ errors**2 / weight.sum()))


def _band_error(fitted: Fitted) -> float:
    model = BandModel(fitted)
    return _rms(model.errors, split(len(fitted.x))[1] * by_rank(model.solved))


def _choose(forms: list[Form], x: Array) -> Fitted:
    peak, curve = best(forms[:1], x, _band_error), best(forms[1:], x, _band_error)
    return curve if _DEARER * _band_error(curve) < _band_error(peak) else peak


def _settled(chosen: Fitted) -> BandModel:
    """Searched on all the solves, with the scale of the errors from before that."""
    size, honest = len(chosen.x), BandModel(chosen)
    model = BandModel(chosen.searched(evenly(size, MOST_SEARCHED)))
    weight = split(size)[1] ** 2 * by_rank(honest.solved)
    return replace(model, scale=_rms(honest.errors / model.held_out[1], weight))


def _largest(means: Array, stds: Array) -> tuple[Array, Array]:
    """Of the bands (b, k): the largest mean, with a standard error that reaches each rival."""
    mean = means.max(axis=0)
    return mean, ((means - mean) / _RIVAL_ERRORS + stds).max(axis=0) + 1e-12


@dataclass(frozen=True)
class SweepSurrogate(Surrogate):
    """The latent scale is dB. `sign` is −1 where the stress is the smallest level of the sweep.

    `choices` has every choice that was made, as `state` gives it.
    """

    models: list[BandModel]
    decibels: Decibels
    sign: int
    choices: State

    def mean(self, features: Array) -> Array:
        return np.asarray(self.sign * np.max([m.mean(features) for m in self.models], axis=0))

    def _bands_at(self, features: Array) -> tuple[Array, Array]:
        means, stds = zip(*((m.mean(features), m.std(features)) for m in self.models), strict=True)
        return np.array(means), np.array(stds)

    def predict(self, features: Array) -> tuple[Array, Array]:
        mean, std = _largest(*self._bands_at(features))
        return self.sign * mean, std

    def held_out(self) -> tuple[Array, Array]:
        mean, std = _largest(*np.array([model.held_out for model in self.models]).swapaxes(0, 1))
        return self.sign * mean, std

    def covariance(self, features: Array) -> Array:
        """Each point has the errors of the band that may reach highest there."""
        means, stds = self._bands_at(features)
        leading, found = (means + _RIVAL_ERRORS * stds).argmax(axis=0), np.zeros(2 * means.shape[1:])
        for index in np.unique(leading):
            model, rows = self.models[index], np.flatnonzero(leading == index)
            own = model.fitted.krigings[0].covariance(features[rows])
            found[np.ix_(rows, rows)] = (model.scale**2 + 1e-24) * own
        return found

    @property
    def noise(self) -> float:
        return float(np.median([m.scale**2 * m.fitted.krigings[0].noise for m in self.models]))

    def latent(self, y: Array | float) -> Array:
        return self.decibels.forward(y)

    def output(self, t: Array | float) -> Array:
        return self.decibels.inverse(t)

    def state(self) -> dict[str, Array]:
        return dict(self.choices)

    def condition(self, problem: Problem, rounds: Sequence[Solved]) -> Surrogate:
        return _restored(training(problem, rounds)[0], good_traces(rounds), self.choices)


def good_traces(rounds: Sequence[Solved]) -> list[Trace]:
    """Of the solves that gave a stress."""
    good = ~np.isnan(stacked(rounds)[1])
    return [joined(parts).rows(good) for parts in zip(*(r.traces for r in rounds), strict=True)]


def _in_decibels(traces: list[Trace], seen: int) -> tuple[list[Trace], Decibels, int]:
    decibels = Decibels.of(traces[0].rows(slice(seen)))
    sign = 1 if traces[0].limited or traces[0].above else -1
    return [decibels.trace(trace) for trace in traces], decibels, sign


def _restored(x: Array, traces: list[Trace], choices: State) -> SweepSurrogate:
    """With the `choices` of an earlier fit. The solves since then revise the size of its errors."""
    seen, thetas, models = int(choices["sweep_seen"][0]), list(choices["sweep_thetas"]), []
    traces, decibels, sign = _in_decibels(traces, seen)
    chosen = zip(choices["sweep_forms"], choices["sweep_scales"], strict=True)
    for band, (index, scale) in zip(ruling_bands(traces, seen), chosen, strict=True):
        form = _forms(band, seen)[int(index)]
        model = BandModel(Fitted(form, x, np.array([thetas.pop(0) for _ in form.tables])))
        sizes = np.append((model.errors / model.held_out[1])[seen:], scale)
        weight = np.append(by_rank(model.solved)[seen:], _EARLIER_JUDGES)
        models.append(replace(model, scale=_rms(sizes, weight)))
    return SweepSurrogate(models, decibels, sign, choices)


def _mark(traces: list[Trace]) -> Array:
    """Differs if the sweeps or their limits have changed, which may leave the stresses alone."""
    parts = [part for t in traces for part in (t.levels, *(limit for _, limit in t.sides))]
    return np.array([np.nansum(part) for part in parts])


def _stress_error(x: Array, y: Array, decibels: Decibels, weight: Array) -> float:
    """That of a kriging of the stress itself, in dB, cross-validated like the bands."""
    early = split(len(y))[0][-1] + 1
    kriging = fit_kriging(x[:early], y[:early], {}, "wide").with_solves(x, y)
    predicted = kriging.output(kriging.held_out()[0])
    errors = np.nan_to_num(decibels.forward(predicted) - decibels.forward(y), nan=np.inf)
    return _rms(errors.clip(-1e9, 1e9), weight)


def fit_sweeps(
    problem: Problem, rounds: Sequence[Solved], earlier: State, search: Search
) -> Surrogate:
    """The `Fit` for rounds that have their traces."""
    (x, y), given = training(problem, rounds), good_traces(rounds)
    if search == "none" and np.array_equal(earlier.get("sweep_mark", []), _mark(given)):
        return _restored(x, given, earlier)
    traces, decibels, sign = _in_decibels(given, len(y))
    stress = sign * decibels.forward(y)
    # A stress may rest on more than these sweeps, as with several thresholds or a bench.
    usable = len(y) >= _FEWEST_SOLVES and np.ptp(y) and np.allclose(worst(traces), stress, atol=1e-6)
    if not usable or (search == "none" and "shape" in earlier):
        return fit_stress(problem, rounds, earlier, search)
    forms = [_forms(band, len(y)) for band in ruling_bands(traces, len(y))]
    chosen = [_choose(each, x) for each in forms]
    predicted = np.max([BandModel(fitted).held_out[0] for fitted in chosen], axis=0)
    weight = split(len(y))[1] ** 2 * by_rank(y if problem.above else -y)
    if _stress_error(x, y, decibels, weight) * _DEARER < _rms(predicted - stress, weight):
        return fit_stress(problem, rounds, earlier, search)
    models = [_settled(fitted) for fitted in chosen]
    indices = [[f is c.form for f in each].index(True) for each, c in zip(forms, chosen, strict=True)]
    choices = {
        "sweep_seen": np.array([len(y)]),
        "sweep_mark": _mark(given),
        "sweep_forms": np.array(indices),
        "sweep_scales": np.array([model.scale for model in models]),
        "sweep_thetas": np.vstack([model.fitted.thetas for model in models]),
    }
    return SweepSurrogate(models, decibels, sign, choices)
