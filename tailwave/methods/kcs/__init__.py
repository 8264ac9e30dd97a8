"""Kriging-controlled stratification, as published by Houret et al. (IEEE Access 8, 2020)."""
