"""How large the surrogate's design is."""

from itertools import count

from scipy import stats

_ASSURANCE = 0.95  # the published chance that a design meets the tail
_GROWTH = 1.25  # at least, so that each round can change the verdict
_FEWEST = 10  # points that a kriging can be fitted to


def smallest_design(n: int, p: float) -> int:
    """N_min: the points that hold `n` of a tail of probability `p`, 95 times in 100."""
    return n + int(stats.nbinom.ppf(_ASSURANCE, n, p))


def next_design(size: int, p: float, budget: int) -> int:
    """The next N_min a quarter or more above `size`, held to half of the budget."""
    sizes = (smallest_design(n, p) for n in count(1))
    return min(next(found for found in sizes if found >= max(_GROWTH * size, _FEWEST)), budget // 2)
