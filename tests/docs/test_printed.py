"""The check of a page's figures lets another campaign pass, and a wrong page fail."""

import pytest

from tests.docs.printed import lines_agree

SHARE = "The share is 0.0331 (95% interval 0.0274 to 0.0422): about 1 in 30."
LEVEL = "The 99% quantile is 2.4812 mA (95% interval 2.4782 to 2.4851 mA): 1 case in 100 is above."
BAND = "In trouble: 19.6 MHz to 27 MHz, with 80% of the failures, driven by lead, winding, sink."


@pytest.mark.parametrize(
    ("shown", "old", "new", "agree"),
    [
        (
            SHARE,
            "0.0331 (95% interval 0.0274 to 0.0422)",
            "0.033 (95% interval 0.0285 to 0.0365)",
            True,
        ),
        (SHARE, "1 in 30", "1 in 29", True),
        (BAND, "27 MHz, with 80%", "26.3 MHz, with 82%", True),
        (BAND, "lead, winding, sink", "winding, lead", True),
        (
            SHARE,
            "0.0331 (95% interval 0.0274 to 0.0422)",
            "0.06 (95% interval 0.05 to 0.07)",
            False,
        ),
        (SHARE, "0.0274 to 0.0422", "0.033 to 0.0332", False),
        (SHARE, "0.0274 to 0.0422", "0.001 to 0.2", False),
        (SHARE, "1 in 30", "1 in 300", False),
        (SHARE, "share", "margin", False),
        (
            LEVEL,
            "2.4812 mA (95% interval 2.4782 to 2.4851",
            "2.5 mA (95% interval 2.497 to 2.503",
            False,
        ),
        (LEVEL, "mA", "A", False),
        (LEVEL, "99%", "98%", False),
        (BAND, "MHz", "kHz", False),
        (BAND, "80%", "40%", False),
        (BAND, "lead, winding", "choke, Cy", False),
    ],
)
def test_what_may_differ(shown, old, new, agree):
    assert old in shown
    assert lines_agree(shown, shown.replace(old, new)) is agree
