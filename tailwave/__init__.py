"""Stress quantiles and failure probabilities for EMC, with honest intervals and few solves."""
