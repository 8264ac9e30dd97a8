"""Estimates of the law of the stress, with their uncertainty."""
