"""Holds the lines that a page shows against those that its command printed.

Another processor's rounding sends an adaptive campaign to other points, as another seed would. So
the words must be the same, and the figures must agree as those of two correct campaigns do.
"""

import re

import pytest

from tests.intervals import agrees

NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:e-?\d+)?"
UNIT = r"(?: [^\s()]+)?"
# An interval that a bench makes wide agrees with almost anything, so the estimate is held too.
ESTIMATE_FACTOR = 1.5
# A width rests on the few solves that the surrogate misplaced: the tutorial has a range of 6 to 1.
WIDTH_FACTOR = 10
SHARE_POINTS = 15
HERTZ = {"Hz": 1, "kHz": 1e3, "MHz": 1e6, "GHz": 1e9}


def _number(text):
    return float(text.replace(",", ""))


def _within(factor, a, b):
    return a * b > 0 and 1 / factor <= a / b <= factor


def _estimates_agree(*matches):
    found = [{key: _number(text) for key, text in m.groupdict().items()} for m in matches]
    narrow, wide = sorted(found, key=lambda each: each["high"] - each["low"])
    return (
        matches[0].group(2, 5) == matches[1].group(2, 5)  # The units.
        and all(each["low"] <= each["estimate"] <= each["high"] for each in found)
        and agrees(wide, narrow["estimate"])
        and _within(ESTIMATE_FACTOR, narrow["estimate"], wide["estimate"])
        and _within(WIDTH_FACTOR, narrow["high"] - narrow["low"], wide["high"] - wide["low"])
    )


def _odds_agree(shown, printed):
    return _within(ESTIMATE_FACTOR, _number(shown[1]), _number(printed[1]))


def _bands_agree(*matches):
    """Their ends are set by the rarest failures, so each need only hold the other's middle."""
    a, b = ([_number(m[i]) * HERTZ[m[i + 1]] for i in (1, 3)] for m in matches)
    return a[0] <= sum(b) / 2 <= a[1] and b[0] <= sum(a) / 2 <= b[1]


def _shares_agree(shown, printed):
    return abs(int(shown[1]) - int(printed[1])) <= SHARE_POINTS


def _drivers_agree(*matches):
    """Close ones may change places, and the weakest may come or go."""
    a, b = (m[1].split(", ") for m in matches)
    return a[0] in b and b[0] in a and len(set(a) - set(b)) <= 1 and len(set(b) - set(a)) <= 1


# What may differ between two campaigns. All else in a line, other numbers too, must be equal.
FIGURES = {
    rf"(?P<estimate>{NUMBER})({UNIT}) \(95% interval (?P<low>{NUMBER}) to "
    rf"(?P<high>{NUMBER})({UNIT})\)": _estimates_agree,
    rf"about 1 in ({NUMBER})": _odds_agree,
    rf"({NUMBER}) ([kMG]?Hz) to ({NUMBER}) ([kMG]?Hz)": _bands_agree,
    r"(\d+)% of the failures": _shares_agree,
    r"driven by (\w+(?:, \w+)*)": _drivers_agree,
}


def _words(line):
    for pattern in FIGURES:
        line = re.sub(pattern, "…", line)
    return line


def lines_agree(shown, printed):
    return _words(shown) == _words(printed) and all(
        agree(*pair)
        for pattern, agree in FIGURES.items()
        for pair in zip(re.finditer(pattern, shown), re.finditer(pattern, printed), strict=True)
    )


def assert_printed(shown, printed):
    for line in shown.splitlines():
        if not any(lines_agree(line, real) for real in printed.splitlines()):
            pytest.fail(f"The page shows:\n{line}\nNo printed line agrees with it:\n{printed}")
