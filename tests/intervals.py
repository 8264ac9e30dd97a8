"""How a test holds one campaign's interval against the truth."""

# A correct 95% interval misses one time in 20, and another seed or another processor's rounding
# draws that lot again. Half-widths of 2.5 times theirs reach 4.9 standard deviations.
STRETCH = 2.5


def stretched(estimate, low, high):
    return estimate - STRETCH * (estimate - low), estimate + STRETCH * (high - estimate)


def agrees(interval, truth):
    """Whether `truth` is as near as a correct interval all but always has it.

    `interval` is a record or a dict. A wide one agrees with anything, so bound its width too.
    """
    given = interval if isinstance(interval, dict) else vars(interval)
    low, high = stretched(given["estimate"], given["low"], given["high"])
    return low <= truth <= high
