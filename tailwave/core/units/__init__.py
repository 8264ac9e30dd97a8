"""Units as EMC engineers and their solvers write them: the one place where they are read."""

from tailwave.core.units.amplitudes import FACTORS, UNUSUAL, amplitude_of
from tailwave.core.units.conversion import alike, convert, in_si, measures, quantity
from tailwave.core.units.grammar import check_unit, decibels_per_decade, in_decibels, is_decibel
from tailwave.core.units.names import POWER_RATIO, decibels_in, split_header
from tailwave.core.units.spelling import known_unit, solver_unit, spell_unit
from tailwave.core.units.wording import scale_of

__all__ = [
    "FACTORS", "POWER_RATIO", "UNUSUAL", "alike", "amplitude_of", "check_unit", "convert",
    "decibels_in", "decibels_per_decade", "in_decibels", "in_si", "is_decibel", "known_unit",
    "measures", "quantity", "scale_of", "solver_unit", "spell_unit", "split_header",
]  # fmt: skip
