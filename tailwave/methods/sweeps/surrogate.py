"""A surrogate of the stress that learns from the whole sweep.

The stress is a maximum over peaks, so it has creases, but each peak is smooth in the inputs. The
sweep is cut into bands, each band that matters is kriged in the form that predicts its largest
excess best, and the stress is the largest of them. Where the sweep is a comb, bands of harmonics
compete with those of frequencies. A kriging of the stress itself takes a part as far as it predicts
the held-out solves as well.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tailwave.core.arrays import Array
from tailwave.methods.rounds import Problem, Solved, stacked, training
from tailwave.methods.surrogates.blend import Blend, share_of
from tailwave.methods.surrogates.kriging.blend import fit_stress
from tailwave.methods.surrogates.kriging.selection import fit_kriging
from tailwave.methods.surrogates.kriging.warped import WarpedKriging
from tailwave.methods.surrogates.protocol import Search, State, Surrogate
from tailwave.methods.sweeps.decibels import Decibels
from tailwave.methods.sweeps.fitted import Fitted, by_rank, split
from tailwave.methods.sweeps.harmonics import by_harmonic, ruling
from tailwave.methods.sweeps.peaks import (
    REACH,
    BandModel,
    Tuned,
    band_forms,
    best_cut,
    dominant_bands,
    rms,
    settled,
    tuned,
)
from tailwave.methods.sweeps.traces import Trace, joined

_FEWEST_SOLVES = 12
_MOST_INPUTS = 128  # with more, the bands cost much and are all about linear
_EARLIER_JUDGES = 3.0  # the weight of a band's first calibration against later solves


def _largest(means: Array, stds: Array) -> tuple[Array, Array]:
    """Of the bands (b, k): the largest mean, with a standard error that reaches each rival."""
    mean = means.max(axis=0)
    return mean, ((means - mean) / REACH + stds).max(axis=0) + 1e-12


@dataclass(frozen=True)
class SweepSurrogate(Surrogate):
    """The latent scale is dB. `sign` is −1 where the stress is the smallest level of the sweep.

    `choices` has every choice that was made, as `state` gives it.
    """

    models: list[BandModel | Tuned]
    decibels: Decibels
    sign: int
    choices: State

    def mean(self, features: Array) -> Array:
        return np.asarray(self.sign * np.max([m.mean(features) for m in self.models], axis=0))

    def _bands_at(self, features: Array) -> tuple[Array, Array]:
        means, stds = zip(*(model.predict(features) for model in self.models), strict=True)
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
        leading, found = (means + REACH * stds).argmax(axis=0), np.zeros(2 * means.shape[1:])
        for index in np.unique(leading):
            kriging, rows = self.models[index].fitted.krigings[0], np.flatnonzero(leading == index)
            own = kriging.covariance(features[rows])
            factor = stds[index, rows] / np.sqrt(np.abs(own.diagonal()) + kriging.noise) + 1e-12
            found[np.ix_(rows, rows)] = own * np.outer(factor, factor)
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
    return [decibels.trace(trace) for trace in ruling(traces, seen)], decibels, sign


def _restored(x: Array, traces: list[Trace], choices: State) -> SweepSurrogate:
    """With the `choices` of an earlier fit. The solves since then revise the size of its errors."""
    seen, thetas, models = int(choices["sweep_seen"][0]), list(choices["sweep_thetas"]), []
    traces, decibels, sign = _in_decibels(traces, seen)
    chosen = zip(choices["sweep_forms"], choices["sweep_scales"], strict=True)
    sweeps = by_harmonic(traces, x, seen) if "sweep_harmonics" in choices else traces
    for band, (index, scale) in zip(dominant_bands(sweeps, seen), chosen, strict=True):
        form = band_forms(band)[int(index)]
        model = BandModel(Fitted(form, x, np.array([thetas.pop(0) for _ in form.tables])))
        sizes = np.append(model.sizes(model.left_out)[seen:], scale)
        weight = np.append(model.weights[seen:], _EARLIER_JUDGES)
        models.append(tuned(replace(model, scale=rms(sizes, weight))))
    return SweepSurrogate(models, decibels, sign, choices)


def _checksum(traces: list[Trace]) -> Array:
    """Differs if the sweeps or their limits have changed, which may leave the stresses alone."""
    parts = [part for t in traces for part in (t.levels, *(limit for _, limit in t.sides))]
    return np.array([np.nansum(part) for part in parts])


def _stress_kriging(x: Array, y: Array, decibels: Decibels) -> tuple[WarpedKriging, Array]:
    """A kriging of the stress itself, and its errors (n,) in dB, cross-validated like the bands."""
    early = split(len(y))[0][-1] + 1
    kriging = fit_kriging(x[:early], y[:early], {}, "wide").with_solves(x, y)
    errors = decibels.forward(kriging.output(kriging.held_out()[0])) - decibels.forward(y)
    return kriging, np.nan_to_num(errors, nan=np.inf).clip(-1e9, 1e9)


def _blended(bands: SweepSurrogate, stress: Surrogate | None) -> Surrogate:
    share = float(bands.choices["sweep_share"][0])
    return bands if stress is None or share == 1 else Blend(bands, stress, share)


def fit_sweeps(
    problem: Problem, rounds: Sequence[Solved], earlier: State, search: Search
) -> Surrogate:
    """The `Trainer` for rounds that have their traces."""
    (x, y), given = training(problem, rounds), good_traces(rounds)
    if search == "none" and np.array_equal(earlier.get("sweep_mark", []), _checksum(given)):
        alone = fit_kriging(x, y, earlier, search) if earlier["sweep_share"][0] < 1 else None
        return _blended(_restored(x, given, earlier), alone)
    traces, decibels, sign = _in_decibels(given, len(y))
    stress = decibels.forward(y)
    if (
        len(y) < _FEWEST_SOLVES
        or x.shape[1] > _MOST_INPUTS
        or not np.ptp(y)
        or (search == "none" and "shape" in earlier)
    ):
        return fit_stress(problem, rounds, earlier, search)
    weight = split(len(y))[1] ** 2 * by_rank(y if problem.above else -y)
    cut = best_cut(traces, x, sign * stress, weight)
    rival, errors = _stress_kriging(x, y, decibels)
    share = share_of(cut.error, rms(errors, weight))
    if cut.by_harmonic and share >= 0.5:
        # A kriging across the jumps is unsure by tens of dB where the harmonics are sure.
        share = 1.0
    start = earlier if "shape" in earlier else rival.state()
    alone = (
        fit_kriging(x, y, start, search if "shape" in earlier else "local") if share < 1 else None
    )
    if alone is not None and share == 0:
        return alone
    models = [settled(fitted) for fitted in cut.chosen]
    choices = {
        "sweep_seen": np.array([len(y)]),
        "sweep_mark": _checksum(given),
        "sweep_share": np.array([share]),
        "sweep_forms": np.array(cut.indices),
        "sweep_scales": np.array([model.scale for model in models]),
        "sweep_thetas": np.vstack([model.fitted.thetas for model in models]),
    } | ({"sweep_harmonics": np.ones(1)} if cut.by_harmonic else {})
    return _blended(SweepSurrogate([*map(tuned, models)], decibels, sign, choices), alone)
