"""Thresholds at several frequencies, against a stress that is a sweep."""
