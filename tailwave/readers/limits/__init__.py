"""The breakpoints of a limit line from a user's table."""

from tailwave.readers.limits.reading import detector_of, read_lines

__all__ = ["detector_of", "read_lines"]
