"""Whole sweeps: their surrogate, their envelope, and the bands in which they fail."""
