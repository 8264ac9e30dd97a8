"""Writes the openEMS model of a source in a metal box with two holes. Lengths are in mm.

A fixed number of mesh lines moves with the geometry, so the field changes smoothly with it. It
jumps only where the geometry does: when the two holes merge.
"""

import json
import math
import xml.etree.ElementTree as ET
from itertools import pairwise, product
from pathlib import Path
from types import SimpleNamespace

import numpy as np

p = SimpleNamespace(**json.loads(Path("inputs.json").read_text()))
LIGHT, EPSILON = 299_792_458.0, 8.8541878128e-12
FREQUENCY, TAU, DURATION = 500e6, 0.6e-9, 6e-9
NARROWEST = 0.5 * p.cell  # a narrower cell would shorten the time step
INSET = 0.35 * p.cell  # in FDTD, a sheet acts as if it reached this far beyond its last mesh line
AIR = 100  # between the box and the absorbing boundary


def apart(low, high):
    middle, half = (low + high) / 2, max(high - low, NARROWEST) / 2
    return middle - half, middle + half


def mesh(edges, nominal):
    """Lines on the `edges`, as many between them as suit the `nominal` edges, and air around."""
    lines = [edges[0]]
    for (a, b), (c, d) in zip(pairwise(edges), pairwise(nominal), strict=True):
        lines += list(np.linspace(a, b, max(1, round((d - c) / p.cell)) + 1)[1:])
    air = [p.cell, 2 * p.cell]
    while air[-1] < AIR:
        air.append(air[-1] + min(1.4 * (air[-1] - air[-2]), 25))
    return np.array([edges[0] - d for d in air[::-1]] + lines + [edges[-1] + d for d in air])


def shares(lines, positions):
    """Spreads a current at `positions` over the mesh lines beside them."""
    return np.array([np.interp(positions, lines, row).mean() for row in np.eye(len(lines))])


def add(kind, name, boxes, **attributes):
    entry = ET.SubElement(properties, kind, Name=name, **attributes)
    primitives = ET.SubElement(entry, "Primitives")
    for corners in boxes:
        box = ET.SubElement(primitives, "Box", Priority="1")
        for tag, corner in zip(("P1", "P2"), corners, strict=True):
            ET.SubElement(box, tag, dict(zip("XYZ", map(str, corner), strict=True)))
    return entry


def faces(low, high):
    """The six faces of a box, the top one last."""
    for axis, side in product(range(3), (low, high)):
        yield [(*c[:axis], side[axis], *c[axis + 1 :]) for c in (low, high)]


# The holes, as (left, right, front, back). Hole 2 lies in front of hole 1.
right1, right2 = apart(p.hole1_x + p.hole1_dx + INSET, p.hole2_x + p.hole2_dx + INSET)
back2, front1 = p.hole2_y + p.hole2_dy + INSET, p.hole1_y - INSET
if p.hole1_y > p.hole2_y + p.hole2_dy:
    back2, front1 = apart(back2, front1)
one = (p.hole1_x - INSET, right1, front1, p.hole1_y + p.hole1_dy + INSET)
two = (p.hole2_x - INSET, right2, p.hole2_y - INSET, back2)
x_edges = sorted([0, *one[:2], *two[:2], p.box_x])
y_edges = sorted([0, *one[2:], *two[2:], p.box_y])
x = mesh(x_edges, [0, 10 - INSET, 20 - INSET, 40 + INSET, 50 + INSET, 100])
y = mesh(y_edges, [0, 10 - INSET, 45 + INSET, 50 - INSET, 85 + INSET, 150])
z = mesh([0, p.box_z], [0, 50])

# Courant's limit on the time step: that of the usual cells, unless this geometry has smaller ones.
usual, smallest = (NARROWEST, NARROWEST, 0.85 * p.cell), [min(np.diff(m)) for m in (x, y, z)]
step = min(1e-3 / LIGHT / math.hypot(*np.reciprocal(cells)) for cells in (usual, smallest))
model = ET.Element("openEMS")
# The duration is fixed: where an energy criterion ends a solve depends on the machine's load.
fdtd = ET.SubElement(model, "FDTD", TimeStep=str(step), endCriteria="1e-30", f_max="2e9")
fdtd.set("NumberOfTimesteps", str(round(DURATION / step)))
u = f"(t/{TAU}-4)"  # this pulse has no DC, and spares the box's mode at 1.8 GHz
ET.SubElement(fdtd, "Excitation", Type="10", f0="2e9", Function=f"{u}*exp(-{u}*{u})")
ET.SubElement(fdtd, "BoundaryCond", {a + end: "MUR" for a in "xyz" for end in ("min", "max")})
structure = ET.SubElement(model, "ContinuousStructure", CoordSystem="0")
properties = ET.SubElement(structure, "Properties")
grid = ET.SubElement(structure, "RectilinearGrid", DeltaUnit="0.001", CoordSystem="0")
for tag, lines in (("XLines", x), ("YLines", y), ("ZLines", z)):
    ET.SubElement(grid, tag).text = ",".join(map(str, lines))

lid = [
    [(a, c, p.box_z), (b, d, p.box_z)]
    for (a, b), (c, d) in product(pairwise(x_edges), pairwise(y_edges))
    if not any(h[0] <= a and b <= h[1] and h[2] <= c and d <= h[3] for h in (one, two))
]
add("Metal", "box", [*faces((0, 0, 0), (p.box_x, p.box_y, p.box_z))][:5] + lid)

# A soft source of amplitude E carries the current ε0·E·area/step. With these amplitudes, the
# excitation signal is the current along the cylinder, in amperes.
ring = p.source_radius * np.exp(2j * np.pi * np.arange(8) / 8)
on_y, on_z = shares(y, p.source_y + ring.real), shares(z, p.source_z + ring.imag)
ends = p.source_x + np.array([-0.5, 0.5]) * p.source_length
on_x = np.diff(np.clip(x, *ends)) / np.diff(x)
for i, j, k in product(*map(np.flatnonzero, (on_x, on_y, on_z))):
    area = np.gradient(y)[j] * np.gradient(z)[k] * 1e-6
    amplitude = on_x[i] * on_y[j] * on_z[k] * step / (EPSILON * area)
    edge = [(x[i], y[j], z[k]), (x[i + 1], y[j], z[k])]
    add("Excitation", f"source_{i}_{j}_{k}", [edge], Type="0", Excite=f"{amplitude},0,0")

# The fields on a surface around the box, from which the far field is computed.
low, high = zip(*((lines[4], lines[-5]) for lines in (x, y, z)), strict=True)
for (n, face), (field, kind) in product(enumerate(faces(low, high)), (("E", "10"), ("H", "11"))):
    dump = add("DumpBox", f"nf2ff_{field}_{n}", [face], DumpType=kind, DumpMode="1", FileType="1")
    ET.SubElement(dump, "FD_Samples").text = str(FREQUENCY)

ET.ElementTree(model).write("cavity.xml")
