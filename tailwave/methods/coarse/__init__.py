"""A cheap model beside the real one: its rounds, and a surrogate that leans on it."""
