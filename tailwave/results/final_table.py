"""The lab's final table: the frequencies at which the envelope comes nearest to each line."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import find_peaks

from tailwave.campaign.site import SITE_FIELD, SITE_PLACE
from tailwave.core.records.sweep import SweepAnswer, WorstFrequency
from tailwave.core.response import Response
from tailwave.measurement.assessment import FLOOR, JudgedSweep
from tailwave.results.section import Addition, Basis, Section

_ROWS = 6  # for each line, as CISPR 32 asks of a test report
_VALLEY = 3.0  # dB between two maxima make them two emissions
_AGREED = 0.5  # dB within which the envelope's worst frequency stands for the margin


def final_rows(judged: JudgedSweep, sweep: SweepAnswer) -> Iterator[WorstFrequency]:
    envelope = sweep.envelope if judged.above else sweep.lower_envelope or sweep.envelope
    for detector in dict.fromkeys(line.detector for line in judged.lines):
        own = replace(judged, lines=tuple(x for x in judged.lines if x.detector == detector))
        limit = np.asarray(own.limit(sweep.frequency))
        excess = (envelope.estimate - limit) * (1 if judged.above else -1)
        padded = np.pad(np.nan_to_num(excess, nan=2 * FLOOR), 1, constant_values=2 * FLOOR)
        peaks = find_peaks(padded, prominence=_VALLEY)[0] - 1
        for at in peaks[np.argsort(-excess[peaks], kind="stable")][:_ROWS]:
            yield WorstFrequency(
                frequency=float(sweep.frequency[at]),
                detector=detector or judged.detector,
                level=float(envelope.estimate[at]),
                limit=float(limit[at]),
                margin=-float(excess[at]),
                condition=None,
                output=judged.output,
                unit=judged.unit,
            )


def _deciding(basis: Basis, margin: float) -> WorstFrequency:
    """Where the solved unit that lies nearest to the `margin` is worst."""
    keys = basis.study.real_keys()
    unit = basis.assessment.take(
        keys[[np.nanargmin(np.abs(basis.assessment.stress[keys] + margin))]]
    )
    excesses = [np.nan_to_num(each.excess()[0], nan=-np.inf) for each in unit.sweeps]
    judged, excess = max(zip(unit.sweeps, excesses, strict=True), key=lambda pair: pair[1].max())
    at, sign = judged.spectra[0].frequency[[excess.argmax()]], 1 if judged.above else -1
    line = min(judged.lines, key=lambda x: np.nan_to_num(sign * x.at(at)[0], nan=np.inf))
    limit = float(line.at(at)[0])
    return WorstFrequency(
        frequency=float(at[0]),
        detector=line.detector or judged.detector,
        level=limit - sign * margin,
        limit=limit,
        margin=margin,
        condition=None,
        output=judged.output,
        unit=judged.unit,
    )


def _placed(basis: Basis, row: WorstFrequency) -> WorstFrequency:
    """With where on the site the solved unit that lies nearest to its level was worst."""
    if not (basis.study.campaign.site and row.output == SITE_FIELD):
        return row
    spectra = next(each for each in basis.assessment.sweeps if each.output == SITE_FIELD).spectra
    store, real = basis.study.store, spectra.keys() & basis.study.real_keys().tolist()
    held = {key: store.outcomes[store.origins[key]] for key in sorted(real)}

    def there(sweep: Response) -> float:
        return float(sweep.values[np.abs(sweep.frequency - row.frequency).argmin()])

    known = [key for key, outcome in held.items() if outcome.outputs.keys() >= {*SITE_PLACE}]
    if not known:
        return row
    nearest = held[min(known, key=lambda key: abs(there(spectra[key]) - row.level))]
    azimuth, height, tilt = (there(nearest.response(name)) for name in SITE_PLACE)
    polarisation = "vertical" if tilt else "horizontal"
    return replace(row, azimuth=azimuth, height=height, polarisation=polarisation)


def _table(basis: Basis) -> Addition:
    sections, judged = basis.answer.sections, {each.name: each for each in basis.assessment.sweeps}
    sweeps = {each.output: each for each in sections.get("sweeps") or [sections["sweep"]]}
    limited = (each for each in basis.assessment.sweeps if each.lines and each.name in sweeps)
    rows = [row for each in limited for row in final_rows(each, sweeps[each.name])]
    rows.sort(key=lambda row: row.margin)
    # A peak that moves is lower at any one frequency than it is in any one unit.
    if rows and (margin := sections["sweep"].margin) and rows[0].margin > margin.estimate + _AGREED:
        rows[0] = _deciding(basis, margin.estimate)
    named = [
        replace(each, output=judged[name].output, detector=judged[name].detector)
        for name, each in sweeps.items()
    ]
    others = {"sweep": named[0]} | ({"sweeps": named} if len(named) > 1 else {})
    return Addition(tuple(_placed(basis, row) for row in rows) or None, others=others)


WORST = Section("worst_frequencies", tuple[WorstFrequency, ...], _table, needs=("sweep",))
