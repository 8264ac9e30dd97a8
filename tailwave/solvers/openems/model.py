"""What the reading of a solve must know of its XML model: the sources and the walls."""

import re
import xml.etree.ElementTree as ET
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

_MIRRORS = {"PEC": "PEC", "0": "PEC", "PMC": "PMC", "1": "PMC"}
_SOFT = ("0", "2")
"""The types of excitation that add to the field once a step. The others set it."""


@dataclass(frozen=True)
class Wall:
    """A side of the mesh that reflects: the `end` 0 (low) or 1 (high) of the `axis` 0, 1 or 2.

    It acts at `position`, and `cell` is the size of the cell beside it, both in metres.
    """

    axis: int
    end: int
    kind: str
    position: float
    cell: float


@dataclass(frozen=True)
class Model:
    """It is `stepped` if its sources may be the stronger for a shorter time step.

    `excited` has the numbers of the ports that it drives. The defaults are for a script that has
    run openEMS and left no model.
    """

    stepped: bool = True
    excited: frozenset[int] = frozenset()
    walls: tuple[Wall, ...] = ()


def models_in(folder: Path, root: bytes = b"openEMS") -> list[Path]:
    """The XML files under `folder` that have the element `root`."""
    files = sorted(folder.rglob("*.xml"))
    return [path for path in files if re.search(rb"<%b\b" % root, path.read_bytes())]


def read_model(path: Path | None) -> Model:
    """Of a whole model, or of the structure alone that the Python binding can write."""
    with suppress(ET.ParseError, ValueError, LookupError):
        if path is not None:
            # Only names and numbers are wanted, so the declared encoding does not matter.
            text = path.read_text("latin-1")
            return _model(ET.fromstring(re.sub(r"^[^<]*(<\?.*?\?>)?", "", text)))
    return Model()


def _model(root: ET.Element) -> Model:
    soft = [e for e in root.iterfind(".//Properties/Excitation") if e.get("Type", "0") in _SOFT]
    ports = (re.search(r"port_excite_?(\d+)$", source.get("Name", "")) for source in soft)
    fixed = any(float(fdtd.get("TimeStep", 0)) for fdtd in root.iter("FDTD"))
    walls = []
    grid, sides = root.find(".//RectilinearGrid"), root.find(".//BoundaryCond")
    if grid is not None and sides is not None:
        unit = float(grid.get("DeltaUnit", 1))
        for axis, name in enumerate("xyz"):
            text = grid.findtext(f"{name.upper()}Lines", "")
            lines = sorted({unit * float(line) for line in text.split(",")})
            for end, (outer, inner) in enumerate([lines[:2], lines[:-3:-1]]):
                if kind := _MIRRORS.get(sides.get(name + ("min", "max")[end], "PEC")):
                    # A magnetic wall lies on the mesh of H, half a cell in.
                    position = outer if kind == "PEC" else (outer + inner) / 2
                    walls.append(Wall(axis, end, kind, position, abs(outer - inner)))
    excited = frozenset(int(port[1]) for port in ports if port)
    return Model(bool(soft) and not fixed, excited, tuple(walls))
