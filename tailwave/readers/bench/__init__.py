"""The thresholds file: a bench sheet, read for what it says of each tested unit."""

from tailwave.readers.bench.reading import (
    ByFrequency,
    Thresholds,
    read_levels_alone,
    read_thresholds,
)

__all__ = ["ByFrequency", "Thresholds", "read_levels_alone", "read_thresholds"]
