"""Small models whose answers are known: sources, walls and waveguides."""

import numpy as np
import pytest

from tailwave.campaign.output import Output
from tests.levels import select

pytestmark = pytest.mark.needs("openEMS", "openems")

SIDES = [axis + end for axis in "xyz" for end in ("min", "max")]


def box(kind, name, low, high, inner="", **keys):
    corners = "".join(f'<P{n} X="{x}" Y="{y}" Z="{z}"/>' for n, (x, y, z) in ((1, low), (2, high)))
    given = " ".join(f'{key}="{value}"' for key, value in keys.items())
    shape = f'<Primitives><Box Priority="1">{corners}</Box></Primitives>'
    return f'<{kind} Name="{name}" {given}>{inner}{shape}</{kind}>'


def model(lines, parts, centre=1e9, steps=400, **walls):
    sides = " ".join(f'{side}="{walls.get(side, "MUR")}"' for side in SIDES)
    mesh = "".join(
        f"<{axis}Lines>{','.join(map(str, at))}</{axis}Lines>"
        for axis, at in zip("XYZ", lines, strict=True)
    )
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<!-- x = {{{{ x }}}} µm -->
<openEMS><FDTD NumberOfTimesteps="{steps}" endCriteria="1e-30" f_max="{2 * centre}">
<Excitation Type="0" f0="{centre}" fc="{(0.2 if centre > 1e9 else 0.8) * centre}"/>
<BoundaryCond {sides}/></FDTD><ContinuousStructure CoordSystem="0">
<RectilinearGrid DeltaUnit="0.001" CoordSystem="0">{mesh}</RectilinearGrid>
<Properties>{"".join(parts)}</Properties></ContinuousStructure></openEMS>"""


def port(number, x, z, height, excited=True):
    ends, middle = ((x, 0, z), (x, 0, z + height)), (x, 0, z + height / 2)
    return [
        box("LumpedElement", f"port_resist_{number}", *ends, Direction=2, Caps=1, R=50),
        box("Excitation", f"port_excite_{number}", *ends, Type=0, Excite="0,0,-1") * excited,
        box("ProbeBox", f"port_ut_{number}", *ends, Type=0, Weight=-1),
        box("ProbeBox", f"port_it_{number}", middle, middle, Type=1, Weight=1, NormDir=2),
    ]


def dumps(low, high, open_at=()):
    for n, side in enumerate(SIDES):
        axis, at = n // 2, (low, high)[n % 2][n // 2]
        face = [(*corner[:axis], at, *corner[axis + 1 :]) for corner in (low, high)]
        for field, kind in (("E", 10), ("H", 11)) if side not in open_at else ():
            samples = "<FD_Samples>1e9</FD_Samples>"
            keys = {"DumpType": kind, "DumpMode": 1, "FileType": 1}
            yield box("DumpBox", f"nf2ff_{field}_{n}", *face, samples, **keys)


@pytest.fixture
def openems(solve):
    def openems(text, asked, **keys):
        solver = {"kind": "openems", "model": "m.xml", "frequency": 1e9, "retries": 0, **keys}
        return solve(solver, None, {"m.xml": text}, {"name": asked})

    return openems


def line(sliver, *parts):
    lines = [range(-20, 41, 5), range(-20, 21, 5), [0, 2, 4, 8, 14, 14 + sliver, 22, 30]]
    wire = box("Metal", "wire", (0, 0, 4), (20, 0, 4))
    return model(lines, [wire, *parts], steps=3000, zmin="PEC")


def test_levels_are_per_volt_into_the_port_whatever_the_time_step(openems):
    ports = [*port(1, 0, 0, 4), *port(2, 20, 0, 4, excited=False)]
    fine, coarse = (openems(line(sliver, *ports), "port_ut_2") for sliver in (0.6, 3))
    assert fine.outputs["port_ut_2"] == pytest.approx(coarse.outputs["port_ut_2"], rel=0.005)
    assert fine.outputs["port_ut_2"] == pytest.approx(fine.outputs["s21"], rel=0.03)
    assert fine.suspect == ()


def test_a_soft_source_with_no_port_is_suspect_and_a_hard_one_is_not(openems):
    found = {}
    for kind, sliver in ((0, 3), (1, 3), (1, 1)):
        source = box("Excitation", "source", (0, 0, 0), (0, 0, 4), Type=kind, Excite="0,0,-1")
        text = line(sliver, source, *port(2, 20, 0, 4, excited=False))
        found[kind, sliver] = openems(text, "port_ut_2")
    assert "time step" in found[0, 3].suspect[0]
    assert found[1, 3].suspect == ()
    voltages = [found[1, sliver].outputs["port_ut_2"] for sliver in (3, 1)]
    assert voltages[0] == pytest.approx(voltages[1], rel=0.01)


FAR = {"per": "et", "far_field": 3, "angle_step": 15}


def element(foot, low, high, open_at=(), **walls):
    """An upright current, 10 mm long, in dumps from `low` to `high`. A wall is at 0."""
    lines = [
        range(0 if axis + "min" in walls else start - 70, end + 71, 10)
        for axis, start, end in zip("xyz", low, high, strict=True)
    ]
    top = (*foot[:2], foot[2] + 10)
    source = box("Excitation", "source", foot, top, Type=0, Excite="0,0,1")
    return model(lines, [source, *dumps(low, high, open_at)], steps=300, **walls)


FREE = element((0, 0, 0), (-40, -40, -40), (40, 40, 50))


@pytest.mark.parametrize(
    ("foot", "low", "open_at", "walls"),
    [
        ((60, 60, 0), (20, 20, 0), ["zmin"], {"zmin": "PEC"}),
        ((60, 60, 0), (20, 20, 0), [], {"zmin": "0"}),
        ((60, 60, 50), (20, 20, 20), [], {"zmin": "PMC"}),
        ((60, 50, 50), (20, 20, 20), [], {"xmin": "PEC", "ymin": "PMC", "zmin": "PEC"}),
    ],
)
def test_the_far_field_has_the_images_in_the_walls(openems, foot, low, open_at, walls):
    """Against the element's own field, times the array factor of each image."""
    theta, phi = np.radians([60, 30])
    right = openems(FREE, "far_field", **FAR).outputs["far_field"] * np.sin(theta)
    cosines = (np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta))
    for side, kind in walls.items():
        axis, magnetic = "xyz".index(side[0]), kind == "PMC"
        phase = 2 * np.pi / 299.8 * (foot[axis] + 5 * (axis == 2) - 5 * magnetic) * cosines[axis]
        right *= 2 * (np.cos if (axis == 2) != magnetic else np.sin)(phase)
    outcome = openems(element(foot, low, (100, 100, 90), open_at, **walls), "far_field", **FAR)
    chosen = Output(name="far_field_pattern", at={"theta": 60, "phi": 30})
    assert select([outcome], chosen, outcome.units)[0] == pytest.approx(right, rel=0.05)
    assert outcome.suspect == ()
    if not foot[2]:
        assert outcome.outputs["directivity"] == pytest.approx(10 * np.log10(3), abs=0.4)


@pytest.mark.parametrize(("side", "reach"), [("ymin", 10), ("ymax", 10), ("ymax", 0), ("xmax", 10)])
def test_dumps_that_end_at_a_magnetic_wall_leave_no_slit(openems, side, reach):
    """The wall lies half a cell inside the mesh, and so 25 mm from the source. The dumps end within
    `reach` of the mesh's end."""
    axis, end = "xyz".index(side[0]), side.endswith("max")
    foot, corners = (200, 200, 0), [[160, 160, -40], [240, 240, 50]]
    lines = [range(low - 70, high + 71, 10) for low, high in zip(*corners, strict=True)]
    lines[axis] = range(90, 231, 10) if end else range(170, 311, 10)
    corners[end][axis] = 230 - reach if end else 170 + reach
    source = box("Excitation", "source", foot, (200, 200, 10), Type=0, Excite="0,0,1")
    text = model(lines, [source, *dumps(*corners, [side])], steps=300, **{side: "PMC"})
    found, alone = (openems(each, "far_field", **FAR) for each in (text, FREE))
    assert found.outputs["far_field"] == pytest.approx(2 * alone.outputs["far_field"], rel=0.04)
    assert found.suspect == ()


def test_dumps_need_not_surround_the_origin_but_must_be_closed(openems):
    elsewhere = (500, 0, 0), (460, -40, -40), (540, 40, 50)
    here, there = (openems(text, "far_field", **FAR) for text in (FREE, element(*elsewhere)))
    assert there.outputs["far_field"] == pytest.approx(here.outputs["far_field"], rel=1e-3)
    (reason,) = openems(element(*elsewhere, ["ymax"]), "far_field", **FAR).suspect
    assert "open at ymax" in reason


def test_a_matched_waveguide_reflects_nothing(openems):
    def plane(kind, name, z, inner, **keys):
        return box(kind, name, (0, 0, z), (20, 8, z), inner, **keys)

    def mode(x, y):
        return f'<Attributes ModeFunctionX="{x}" ModeFunctionY="{y}" ModeFunctionZ="0"/>'

    shape = "sin(pi*x/20)"
    weight = f'<Weight X="0" Y="{shape}" Z="0"/>'
    parts = [
        plane("Excitation", "port_excite_1", 12, weight, Type=0, Excite="0,1,0"),
        plane("ProbeBox", "port_ut_1", 20, mode(0, f"-{shape}"), Type=10, Weight=1),
        plane("ProbeBox", "port_it_1", 20, mode(shape, 0), Type=11, Weight=1),
    ]
    walls = dict(zip(SIDES, ["PEC"] * 4 + ["PML_8"] * 2, strict=True))
    guide = model([range(0, 21, 2), range(0, 9, 2), range(41)], parts, 11e9, 2500, **walls)
    f = np.array([10e9, 12e9])
    found = openems(guide, "s11", frequency=list(f), cutoff="7.495 GHz").outputs
    np.testing.assert_allclose(
        found["impedance"].values, 377 / np.sqrt(1 - (7.495e9 / f) ** 2), 0.05
    )
    assert np.abs(found["s11"].values).max() < 0.03
    assert "waveguide port" in openems(guide, "s11", frequency=11e9).error


@pytest.mark.parametrize(
    ("script", "cure"),
    [("import numpy; numpy.float", "np.float, np.int"), ("import CSXCAD", "/usr/bin/python3")],
)
def test_a_script_that_fails_on_the_binding_is_told_the_cure(solve, script, cure):
    solver = {"kind": "openems", "script": "m.py", "frequency": 1e9, "retries": 0}
    assert cure in solve(solver, None, {"m.py": script + "  # {{ x }}"}).error
