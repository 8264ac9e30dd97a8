"""The strength of a field that a file gives by its components."""

import re

import numpy as np

from tailwave.readers.formats.series import Series

_COMPONENT = re.compile(r"(?i)(?:re|im)\(([EHB])(?:[xyzruvn]|rho|theta|phi)\)")


def with_magnitudes(columns: list[Series]) -> list[Series]:
    """Adds Abs(E) = √Σ(Re² + Im²) over the components of E, and likewise for H and B."""
    fields: dict[str, list[Series]] = {}
    for column in columns:
        if match := _COMPONENT.fullmatch(column.name):
            fields.setdefault(f"Abs({match[1]})", []).append(column)
    with np.errstate(over="ignore"):
        return columns + [
            Series(name, parts[0].unit, np.sqrt(sum(abs(p.values) ** 2 for p in parts)))
            for name, parts in fields.items()
            if len(parts) > 2 and len({part.unit for part in parts}) == 1
        ]
