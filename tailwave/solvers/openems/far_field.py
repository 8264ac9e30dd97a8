"""The far field, by the program nf2ff from the field dumps on a surface around the source."""

import math
import xml.etree.ElementTree as ET
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import h5py
import numpy as np

from tailwave.core.arrays import Array
from tailwave.core.outcome import SolveError
from tailwave.solvers.models import LIGHT
from tailwave.solvers.openems.model import Wall

REQUEST, _REPLY = "far-field.xml", "far-field.h5"
_ON_A_WALL = 0.75
"""Cells from a wall within which a dump touches it: a magnetic wall is half a cell off the mesh."""
_ROUNDING = 0.01
"""Of a cell. A dump holds its lines in single precision."""


@dataclass(frozen=True)
class Surface:
    """The `dumps` to transform, the `mirrors` that complete them, and a `centre` inside them.

    `doubts` are the reasons why that may not give the far field.
    """

    dumps: list[str]
    mirrors: Sequence[Wall] = ()
    centre: Sequence[float] = (0, 0, 0)
    doubts: tuple[str, ...] = ()
    size: Sequence[float] | None = None
    """Of the box of dumps along x, y and z, on a rectangular mesh."""


@dataclass(frozen=True)
class Pattern:
    """`field` is |E|, of shape (frequencies, phi, theta). The angles are in degrees."""

    theta: Array
    phi: Array
    field: Array

    def directivity(self, grounds: int) -> Array:
        """In dBi. Each of the `grounds` halves the space that takes the power.

        nf2ff's Dmax is not used: in openEMS 0.0.35 it is too small by the square of the radius.
        """
        edges = np.concatenate([[0], (self.theta[1:] + self.theta[:-1]) / 2, [180]])
        share, squared = -np.diff(np.cos(np.radians(edges))) / 2, self.field**2
        ratio = squared.max(axis=(1, 2)) / (squared.mean(axis=1) @ share)
        return np.asarray(10 * np.log10(2**grounds * ratio))


def surface_in(folder: Path, walls: Sequence[Wall]) -> Surface:
    """By image theory each wall adds the image of the dumps, and a dump on a wall has no part.

    Mends the dumps that reach a wall, in their files.
    """
    spans = {}
    for path in sorted(folder.glob("nf2ff*_E*.h5")):
        with h5py.File(path, "r", locking=False) as dump:
            lines = [dump["Mesh"][axis][()] for axis in "xyz" if axis in dump["Mesh"]]
        spans[path.name] = np.array([[line.min(), line.max()] for line in lines], dtype=float)
    if not spans:
        raise SolveError("far_field needs field dumps named nf2ff, and the model wrote none")
    if any(len(span) < 3 for span in spans.values()):
        return Surface(list(spans))  # A cylindrical mesh, whose axis is the centre.
    every = np.array(list(spans.values()))
    box = np.column_stack([every[:, :, 0].min(axis=0), every[:, :, 1].max(axis=0)])
    sides = {
        (axis, end): [name for name, span in spans.items() if (span[axis] == box[axis, end]).all()]
        for axis in range(3)
        for end in range(2)
    }
    doubts = []
    mirrors = [wall for wall in walls if sum(other.axis == wall.axis for other in walls) == 1]
    if len(mirrors) < len(walls):
        doubts.append("two opposite walls of the mesh reflect, so there is no true far field")
    for wall in mirrors:
        if abs(box[wall.axis, wall.end] - wall.position) < _ON_A_WALL * wall.cell:
            for name in sides.pop((wall.axis, wall.end)):
                spans.pop(name, None)
            across, along = [wall.axis], [n for n in range(3) if n != wall.axis]
            for name in spans:
                _mend(folder / name, wall, across if wall.kind == "PEC" else along)
                _mend(folder / _magnetic(name), wall, along if wall.kind == "PEC" else across)
    if gaps := ["xyz"[axis] + ("min", "max")[end] for (axis, end), on in sides.items() if not on]:
        doubts.append(
            f"the nf2ff dumps do not enclose the source: they are open at {', '.join(gaps)}, and "
            "do not reach a PEC or PMC wall of an XML model there, to be mirrored in"
        )
    return Surface(
        list(spans), mirrors, box.mean(axis=1).tolist(), tuple(doubts), np.ptp(box, axis=1).tolist()
    )


def _magnetic(name: str) -> str:
    return "_H".join(name.rsplit("_E", 1))


def _mend(dump: Path, wall: Wall, even: Sequence[int]) -> None:
    """Makes a dump end on the wall. The `even` components are so about it, and the next line stands
    in for them to second order. The others are 0 there.

    openEMS dumps zeros on the mesh's outer lines, and no line lies on a magnetic wall. Either
    leaves a slit between the dump and its image, which would cost the far field 1 dB or more.
    """
    axis, inwards = "xyz"[wall.axis], slice(None, None, 1 - 2 * wall.end)
    with h5py.File(dump, "r+", locking=False) as file:
        lines = file["Mesh"][axis][()][inwards]
        depth = (lines - wall.position) * inwards.step / wall.cell
        inside, on = depth > _ROUNDING, np.abs(depth) <= _ROUNDING
        if len(lines) < 2 or depth[0] > _ON_A_WALL or not inside.any():
            return
        _rewrite(file["Mesh"], axis, np.append(wall.position, lines[inside])[inwards])
        for domain in file["FieldData"].values():
            for name in list(domain):
                # Stored in the shape (component, z, y, x).
                rows = np.moveaxis(domain[name][()], 3 - wall.axis, 1)[:, inwards]
                edge = rows[:, on].sum(axis=1)
                for n in even:
                    edge[n] = edge[n] if edge[n].any() else rows[n, inside][0]
                rows = np.concatenate([edge[:, None], rows[:, inside]], axis=1)
                _rewrite(domain, name, np.moveaxis(rows[:, inwards], 1, 3 - wall.axis))


def _rewrite(group: h5py.Group, name: str, values: Array) -> None:
    attributes, kind = dict(group[name].attrs), group[name].dtype
    del group[name]
    group.create_dataset(name, data=values, dtype=kind).attrs.update(attributes)


def write_request(
    folder: Path, surface: Surface, frequency: Array, radius: float, theta: Array, phi: Array
) -> None:
    """Asks for the field at `radius` metres, in these directions, in degrees."""
    (folder / _REPLY).unlink(missing_ok=True)
    request = ET.Element("nf2ff", Outfile=_REPLY, Radius=str(radius), NumThreads="1")
    request.set("freq", ",".join(map(str, frequency)))
    # nf2ff takes each dump to face away from the centre.
    request.set("Center", ",".join(map(str, surface.centre)))
    for tag, angles in zip(("theta", "phi"), (theta, phi), strict=True):
        ET.SubElement(request, tag).text = ",".join(map(str, np.radians(angles)))
    for name in surface.dumps:
        ET.SubElement(request, "Planes", E_Field=name, H_Field=_magnetic(name))
    ET.ElementTree(request).write(folder / REQUEST)


def read_reply(folder: Path, surface: Surface, frequency: Array, theta: Array, phi: Array) -> Array:
    """E_theta and E_phi, of shape (2, frequencies, phi, theta), with the surface's images."""
    if not (folder / _REPLY).exists():
        raise SolveError("nf2ff gave no far field. The dumps must hold each frequency")
    with h5py.File(folder / _REPLY, "r", locking=False) as reply:

        def component(name: str, n: int) -> Array:
            real, imag = (reply[f"nf2ff/{name}/FD/f{n}_{part}"][()] for part in ("real", "imag"))
            return np.asarray(real + 1j * imag, dtype=complex)

        E = np.array(
            [[component(name, n) for n in range(len(frequency))] for name in ("E_theta", "E_phi")]
        )
    for wall in surface.mirrors:
        distance = wall.position - surface.centre[wall.axis]
        E = E + _image(E, wall, distance, frequency, np.radians(theta), np.radians(phi))
    return E


def _image(
    E: Array, wall: Wall, distance: float, frequency: Array, theta: Array, phi: Array
) -> Array:
    """Of E_theta and E_phi, of shape (2, frequencies, phi, theta), in a wall at `distance`.

    It is ∓M E(M r) exp(2jk r·n distance) for the reflection M, with − for PEC.
    nf2ff's own Mirror turns the image of a closed box inside out.
    """
    turn = np.arange(len(phi))
    if wall.axis == 2:
        mirrored, signs, cosine = E[..., ::-1], [-1, 1], np.cos(theta)
    else:
        mirrored, signs = E[:, :, (len(phi) // 2 if wall.axis == 0 else 0) - turn], [1, -1]
        cosine = np.outer((np.cos, np.sin)[wall.axis](phi), np.sin(theta))
    phase = 4 * np.pi / LIGHT * distance * frequency[:, None, None] * cosine
    sign = np.reshape(signs, (2, 1, 1, 1)) * (-1 if wall.kind == "PEC" else 1)
    return np.asarray(sign * mirrored * np.exp(1j * phase))


def sphere(step: float) -> tuple[Array, Array]:
    """Theta and phi in degrees. The image of each direction in each wall is among them."""
    theta = np.linspace(0, 180, round(180 / step) + 1)
    return theta, np.linspace(0, 360, 2 * math.ceil(round(360 / step) / 2), endpoint=False)
