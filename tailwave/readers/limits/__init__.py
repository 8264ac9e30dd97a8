"""The breakpoints of a limit line from a user's table."""

from tailwave.readers.limits.reading import read_breakpoints

__all__ = ["read_breakpoints"]
