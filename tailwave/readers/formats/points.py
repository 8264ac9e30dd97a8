"""Points to solve, as the parameter sweeps of HFSS, CST and COMSOL load them."""

from collections.abc import Callable, Mapping, Sequence

Parameters = Sequence[tuple[str, str | None]]
"""Each parameter's name and unit."""
Rows = Sequence[Sequence[object]]

_ASCII = str.maketrans({"µ": "u", "μ": "u", "Ω": "ohm", "\u2126": "ohm", "°": "deg", " ": ""})
_AEDT = {"m": "meter", "degC": "cel", "K": "kel", "S": "sie", "mS": "mSie", "T": "tesla"}
_AEDT |= {"kohm": "kOhm", "mohm": "mOhm", "Mohm": "megohm", "inch": "in", "S/m": "", "%": ""}
_AEDT |= {f"{unit}/m": f"{unit}_per_meter" for unit in ("V", "mV", "kV", "A", "mA")}


def _hfss(parameters: Parameters, rows: Rows) -> list[str]:
    """Optimetrics' table: `*` over the numbers of the variations, and a unit in each cell."""
    units = [(unit or "").translate(_ASCII) for _, unit in parameters]
    units = [_AEDT.get(unit, unit) for unit in units]
    lines = [",".join(["*", *(name for name, _ in parameters)])]
    for number, row in enumerate(rows, 1):
        lines.append(",".join([str(number), *map("{}{}".format, row, units)]))
    return lines


def _cst(parameters: Parameters, rows: Rows) -> list[str]:
    """Names over bare numbers, with tabs: a parameter of CST is in the project's units."""
    return ["\t".join(map(str, row)) for row in ([name for name, _ in parameters], *rows)]


def _comsol(parameters: Parameters, rows: Rows) -> list[str]:
    """A line for each parameter: its name, its list of values, and its unit."""
    return [
        f"{name} {','.join(map(str, values))}" + (f" [{unit.translate(_ASCII)}]" if unit else "")
        for (name, unit), values in zip(parameters, zip(*rows, strict=True), strict=True)
    ]


LAYOUTS: Mapping[str, tuple[str, Callable[[Parameters, Rows], list[str]]]] = {
    "hfss": (".csv", _hfss),
    "cst": (".txt", _cst),
    "comsol": (".txt", _comsol),
}
"""Each layout's suffix, and the function that gives its lines."""
