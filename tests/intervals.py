"""How a test holds one campaign's interval against the truth."""

# A correct 95% interval misses one time in 20, and another seed or another processor's rounding
# draws that lot again. 2.5 half-widths are 4.9 standard deviations.
HALF_WIDTHS = 2.5


def agrees(interval, truth):
    """Whether `truth` is as near as a correct interval all but always has it.

    `interval` is a record or a dict. A wide one agrees with anything, so bound its width too.
    """
    given = interval if isinstance(interval, dict) else vars(interval)
    # From the middle, since the estimate may lie at one end.
    middle, half_width = (given["high"] + given["low"]) / 2, (given["high"] - given["low"]) / 2
    return abs(truth - middle) <= HALF_WIDTHS * half_width
