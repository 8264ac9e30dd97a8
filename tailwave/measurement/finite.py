"""Whether a solve that finished has given numbers where they count."""

import math
from collections.abc import Sequence

import numpy as np

from tailwave.campaign.output import Output
from tailwave.core.outcome import Outcome
from tailwave.core.response import FREQUENCY
from tailwave.core.units import is_decibel
from tailwave.errors import InputError
from tailwave.measurement.levels import scale_of
from tailwave.measurement.window import Window, within


def not_finite(
    outcome: Outcome, output: Output, judged: Sequence[tuple[float, float]] = ()
) -> str | None:
    """Why the chosen output is no number. A wrong `[output]` is not the solve's fault.

    If only some ranges of frequency are `judged`, the others may hold anything.
    """
    if (name := outcome.called(output.name)) is None:
        return None
    try:
        if isinstance(value := outcome.outputs[name], float) and math.isfinite(value):
            return None
        response = outcome.response(name)
        response = Window(output)(response) if response.axes else response
    except InputError:
        return None
    values = response.values
    bad, swept = ~np.isfinite(values), response.runs_over(FREQUENCY)
    own = scale_of(Output(), name, response.unit).source
    if response.axes and is_decibel(own or (None if output.db else output.unit)):
        # A null of a pattern is −inf dB, and no fault unless it is the answer.
        bad &= ~(values == -np.inf) | (output.reduce == "min") | bad.all()
    if judged and swept:
        bad &= np.any([within(response.frequency, *span) for span in judged], axis=0)
    return f"the solver gave {values[bad][0]} for '{name}'" if bad.any() else None
