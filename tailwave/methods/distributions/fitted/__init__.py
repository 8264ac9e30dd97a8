"""Distributions fitted to a table of measurements, and what the size of the table costs."""
