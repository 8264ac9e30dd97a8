"""Dask workers, on this machine or in batch jobs, and the fan-out of solves to them."""
