"""Points to solve, as the parameter sweeps of HFSS, CST and COMSOL load them."""

from collections.abc import Callable, Mapping, Sequence

from tailwave.core.units.spelling import for_solver

Parameters = Sequence[tuple[str, str | None]]
"""Each parameter's name and unit."""
Rows = Sequence[Sequence[object]]


def _hfss(parameters: Parameters, rows: Rows) -> list[str]:
    """Optimetrics' table: `*` over the numbers of the variations, and a unit in each cell."""
    units = [for_solver(unit or "", aedt=True) for _, unit in parameters]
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
        f"{name} {','.join(map(str, values))}" + (f" [{for_solver(unit)}]" if unit else "")
        for (name, unit), values in zip(parameters, zip(*rows, strict=True), strict=True)
    ]


LAYOUTS: Mapping[str, tuple[str, Callable[[Parameters, Rows], list[str]]]] = {
    "hfss": (".csv", _hfss),
    "cst": (".txt", _cst),
    "comsol": (".txt", _comsol),
}
"""Each layout's suffix, and the function that gives its lines."""
