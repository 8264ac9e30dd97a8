import numpy as np
import pytest

from tailwave.errors import InputError
from tailwave.solvers.templates import Template

POINT = {"x": 0.1, "n": 3, "lambda": 2.0, "wire length": 7.5, "metal": "Cu"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("{{x}} {{ n }} {{ 2 * n + 1 }} {{ n^2 }} {{ n / 3 }}", "0.1 3 7 9 1.0"),
        ("{{ -n**2 }} {{ 2**3**2 }} {{ 1e3 * x }}", "-9 512 100.0"),
        ("{{ lambda / 4 }} {{ wire length }} {{ metal }}", "0.5 7.5 Cu"),
        ("{{ round(10 * x) }} {{ max(n, 5) }} {{ cos(pi) }}", "1 5 -1.0"),
        ("[{{ x:10.3E }}] {{ n:03d }}", "[ 1.000E-01] 003"),
        ('{"a":{"b":{{ n }}}} {{{ n }}} {{ "{{" }} {# {%', '{"a":{"b":3}} {3} {{ {# {%'),
    ],
)
def test_filling(text, expected):
    assert Template("deck", text).fill(POINT) == expected


def test_every_digit_survives():
    generator = np.random.default_rng(0)
    for value in generator.normal(size=200) * 10.0 ** generator.integers(-30, 30, 200):
        filled = Template("deck", "{{ x }} {{ x / 3 }}").fill({"x": value})
        assert list(map(float, filled.split())) == [value, value / 3]


@pytest.mark.parametrize(
    "field",
    [
        "__import__('os')", "x.real", "open(n)", "[n]", "(n)(n)", "9**9**9", "metal * 99", "1/0",
        "sqrt(-1)", "(-1)**0.5", "", "x:d", "x:999999999f", "y", "1e999", "max(n, key=n)",
        "(" * 300 + "1" + ")" * 300,
    ],
)  # fmt: skip
def test_only_arithmetic_is_allowed(field):
    with pytest.raises(InputError, match="deck, line 2: "):
        Template("deck", f"title\n{{{{ {field} }}}}").fill(POINT)


def test_unclosed_field():
    with pytest.raises(InputError, match="not closed"):
        Template("deck", "{{ x }\n{{ n }}").fill(POINT)
