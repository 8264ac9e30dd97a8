"""A measuring receiver after CISPR 16-1-1, for a signal that is given over time."""
