"""The collector of garbage, in the processes that are ours alone."""

import gc

_YOUNG_OBJECTS = 50_000
"""Between collections. At Python's 700, they take a third of Prefect's import."""


def collect_seldom() -> None:
    gc.set_threshold(_YOUNG_OBJECTS)
