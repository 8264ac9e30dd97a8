"""A cheap model beside the real one: its rounds, and the multi-fidelity surrogate."""
