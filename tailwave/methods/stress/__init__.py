"""Estimates of the distribution of the stress, with their uncertainty."""
