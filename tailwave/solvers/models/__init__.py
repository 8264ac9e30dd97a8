"""The analytical reference models: NumPy functions that broadcast.

Each module holds the function of its own name, whose defaults are the nominal values, the `UNITS`
of its arguments, and the name and unit of its `OUTPUT`. An argument in `FIELDS` has a last axis of
positions, and may be a random field. `BATCH` limits the points of a call.
"""

from tailwave.core.arrays import Array

Real = float | Array

LIGHT = 299_792_458.0
"""The speed of light, in m/s."""
