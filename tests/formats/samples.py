"""Small files in the layouts that solvers write. The fuzzer starts from them too.

Each is (name, content, keys of `read`, keys of `[output]`, the level, its unit). The levels were
worked out by hand from the cells.
"""

import struct

import numpy as np

RULE = "-" * 40


def cst(*blocks):
    """Each block is its parameters, its titles and its rows."""
    return "".join(
        f"#Parameters = {{{given}}}\n#"
        + "\t".join(f'"{title}"' for title in titles)
        + f"\n#{RULE}\n"
        + "".join("\t".join(map(str, row)) + "\n" for row in rows)
        for given, titles, rows in blocks
    )


def feko(kind, titles, counts, blocks, request="Probe"):
    text = f"##File Type: {kind}\n##File Format: 8\n** exported\n"
    for frequency, rows in blocks:
        text += f"\n#Request Name: {request}\n#Frequency:   {frequency:.8E}\n"
        text += "".join(f"#No. of {name} Samples: {n}\n" for name, n in counts.items())
        text += "#No. of Header Lines: 1\n#   " + "   ".join(f'"{t}"' for t in titles) + "\n"
        text += "".join("".join(f"{v:19.8E}" for v in row) + "\n" for row in rows)
    return text


def heading(plot, flags, variables, points, extra=""):
    listed = "".join(f"\t{n}\t{name}\t{kind}\n" for n, (name, kind) in enumerate(variables))
    return (
        f"Title: * filter\nDate: Mon Jan  5 10:00:00 2026\nPlotname: {plot}\nFlags: {flags}\n"
        f"No. Variables: {len(variables)}\nNo. Points: {points:12}\n{extra}Variables:\n{listed}"
    )


def ltspice(plot, flags, variables, rows, offset=0.0):
    """Binary, under a heading in UTF-16."""
    extra = f"Offset:   {offset:.16e}\nCommand: Linear Technology Corporation LTspice XVII\n"
    text = heading(plot, flags, variables, len(rows), extra) + "Binary:\n"
    kinds = "d" + ("d" if "double" in flags else "f") * (len(variables) - 1)
    if "complex" in flags:
        data = np.array(rows, "<c16").tobytes()
    elif "FastAccess" in flags:
        vectors = zip(np.transpose(rows), kinds, strict=True)
        data = b"".join(np.array(vector, f"<{kind}").tobytes() for vector, kind in vectors)
    else:
        data = b"".join(struct.pack(f"<{kinds}", *row) for row in rows)
    return text.encode("utf-16-le") + data


def ngspice(plot, variables, rows, binary=False):
    paired = np.iscomplexobj(rows)
    text = heading(plot, "complex" if paired else "real", variables, len(rows))
    if binary:
        return f"{text}Binary:\n".encode() + np.array(rows, "<c16" if paired else "<f8").tobytes()
    form = (lambda v: f"{v.real:.15e},{v.imag:.15e}") if paired else "{:.15e}".format
    points = (f" {n}" + "".join(f"\t{form(v)}\n" for v in row) for n, row in enumerate(rows))
    return (f"{text}Values:\n" + "\n".join(points) + "\n").encode()


GHZ = "Frequency / GHz"
AC = [("frequency", "frequency"), ("v(out)", "voltage"), ("vdb(out)", "decibel")]
AC_ROWS = [[1e5, 0.3 + 0.4j, -6.0], [2e5, -0.1j, -20.0]]
TRAN = [("time", "time"), ("V(out)", "voltage"), ("I(R1)", "device_current")]
TRAN_ROWS = [[0, 0.5, 0], [-1e-6, 2.5, -0.25], [2e-6, -3, 0.125]]
OP = ngspice("Operating Point", [("v(in)", "voltage"), ("v(out)", "voltage")], [[9.0, 7.0]], True)
FAR = ["Theta", "Phi", "Re(Etheta)", "Im(Etheta)", "Re(Ephi)", "Im(Ephi)", "Directivity(Total)"]
FAR_FIELD = feko(
    "Far field", FAR, {"Theta": 2, "Phi": 1},
    [(1e8, [[0, 0, 1, 0, 0, 0, -4], [90, 0, 3, 4, 12, 0, 1.5]]),
     (2e8, [[0, 0, 6, 8, 0, 0, -9], [90, 0, 1, 1, 0, 0, 0.5]])],
)  # fmt: skip
NEAR = ["X", "Y", "Z", *(f"{part}(H{axis})" for axis in "xyz" for part in ("Re", "Im"))]
NEAR_FIELD = feko(
    "Magnetic near field", NEAR, {"X": 2, "Y": 1, "Z": 1},
    [(3e7, [[0, 0, 1, 1, 2, 2, 0, 0, 0], [0.5, 0, 1, 0, 0, 0, 0, 0, 1]])],
)  # fmt: skip
COMSOL = "% Model:              a.mph\n% Version:            COMSOL 6.2.0.290\n"
COMSOL_CSV = '% Model,a.mph\n% Version,COMSOL 6.2.0.290\n% Date,"Jan 5 2026, 10:00"\n'
CST_FAR = (
    "Theta [deg.]  Phi   [deg.]  Abs(Dir.)[{0}]   Abs(Theta)[{0}]  Phase(Theta)[deg.]  \n"
    f"{RULE}\n" + "".join(f"{t:8.3f} {p:8.3f}  {v:.3e}  1.000e+00  45.000\n"
                          for t, p, v in [(0, 0, 1), (90, 0, 10), (0, 90, 1), (90, 90, 4)])
)  # fmt: skip
WRDATA = "".join(
    "".join(f"{v: .8e} " for v in row) + "\n"
    for row in [[1e5, 0.3, -0.4, 1e5, -6], [2e5, 0.1, 0, 2e5, -20]]
)

# fmt: off
SAMPLES = {
    "cst complex": (
        "r.txt",
        cst(("w=1", [GHZ, "S2,1 (4) [Re]", "S2,1 (4) [Im]", "Ref.Imp. [Re]", "Ref.Imp. [Im]"],
             [[1, 0.06, -0.08, 50, 0], [2, 0.01, 0, 50, 0]])),
        {"column": "S2,1"}, {"unit": "dB"}, -20, "dB"),
    "cst parts in blocks": (
        "r.txt",
        cst(("w=1", [GHZ, "Z1 [Real / Ohm]"], [[1, 30], [2, 1]]),
            ("w=1", [GHZ, "Z1 [Imaginary / Ohm]"], [[1, 40], [2, 1]])),
        {}, {}, 50, "Ohm"),
    "cst magnitude and phase": (
        "r.txt",
        cst(("w=1", [GHZ, "S1,1 [Magnitude]", "S1,1 [Phase]"], [[1, 0.5, 60], [2, 0.2, 0]])),
        {"column": "S1,1"}, {"part": "real"}, 0.25, None),
    "cst decibels called magnitude": (
        "r.txt", cst(("w=1", [GHZ, "S1,1 [Magnitude]"], [[1, -30], [2, -12]])),
        {"column": "S1,1"}, {"db": True}, -12, "dB"),
    "cst last pass": (
        "r.txt",
        cst(*((f"w=1; Mesh Pass={n}", ["Z / mm", "E (Es)_Abs (Z) (w=1) [Real Part]"],
               [[-4, level], [4, 1]]) for n, level in [(1, 9), (3, 5), (2, 7)])),
        {"column": "E (Es)_Abs (Z)"}, {}, 5, None),
    "cst earlier runs": (
        "r.txt",
        cst(*((f"x={x}; half={x / 2}", ["Time / ns", f"o2,1 ({n})"], [[0, 0], [1, x]])
              for n, x in enumerate([3, 2, 1]))),
        {"column": "o2,1"}, {}, 2, None),
    "cst before 2020": (
        "r.txt", f"   Frequency / MHz      S1,1 (2)/abs,dB\n{RULE}\n   30   -3,5\n   60   -9\n\n",
        {"column": "S1,1", "frequency": "Frequency"}, {"band": (0, 4e7)}, -3.5, "dB"),
    "cst pattern": (
        "r.txt", CST_FAR.format("dBi   "), {"column": "Abs(Dir.)"}, {"at": {"Phi": 90}}, 4, "dBi"),
    "cst linear pattern": (
        "r.txt", CST_FAR.format("      "), {"column": "Abs(Dir.)"}, {"db": True}, 10, "dB"),
    "cst near field": (
        "r.txt",
        "  x [mm]  y [mm]  z [mm]  ExRe [V/m]  ExIm [V/m]  EyRe [V/m]  EyIm [V/m]\n"
        f"{RULE}\n -5 0 1 1 2 2 0\n 5 0 1 2 3 6 0\n",
        {"column": "Abs(E)"}, {"at": {"x": ("-6 mm", 0)}}, 3, "V/m"),
    "hfss long": (
        "r.csv",
        '"Freq [MHz]","Phi [deg]","Theta [deg]","re(rEPhi) [mV]","im(rEPhi) [mV]"\n'
        "900,0,0,1,1\n900,0,90,300,400\n900,90,0,2,2\n900,90,90,1,1\n",
        {"column": "rEPhi"}, {"unit": "V"}, 0.5, "V"),
    "hfss wide": (
        "r.csv",
        '"Theta [deg]",' + ",".join(f"\"GainTotal [] - Freq='{f}GHz' Phi='0deg'\"" for f in (1, 2))
        + "\n0,1,100\n90,10,2\n",
        {"column": "GainTotal", "frequency": "Freq"}, {"db": True, "band": (0, 1e9)}, 10, "dB"),
    "hfss decibels": (
        "r.csv", '"Time [ns]","dB(V(out)) []"\n0,-30\n1,-20\n2,-25\n',
        {"column": "dB(V(out))"}, {"unit": "dBuV"}, 100, "dBuV"),
    "hfss line": (
        "r.csv", '"Distance [meter]","Mag_E [V_per_meter]"\n0,1\n0.1,7\n0.2,2\n',
        {"column": "Mag_E"}, {"unit": "mV/m"}, 7000, "mV/m"),
    "hfss any variable": (
        "r.csv", '"Harmonic []","I [mA]"\n1,1\n2,7\n3,2\n', {"column": "I"}, {}, 7, "mA"),
    "hfss passes": (
        "r.csv", '"Pass []","I [mA]"\n1,1\n2,7\n3,2\n', {"column": "I"}, {}, 2, "mA"),
    "hfss earlier variations": (
        "r.csv", '"$x []","Freq [GHz]","I [mA]"\n2,1,1\n2,2,3\n2.5,1,8\n2.5,2,9\n',
        {"column": "I"}, {}, 3, "mA"),
    "feko far": ("r.ffe", FAR_FIELD, {"column": "Directivity(Total)"}, {}, 1.5, "dBi"),
    "feko component": ("r.ffe", FAR_FIELD, {"column": "Etheta"}, {}, 10, "V"),
    "feko two columns": (
        "r.ffe", FAR_FIELD, {"column": "Re(Etheta)", "imag": "Im(Etheta)"},
        {"band": (0, "150 MHz")}, 5, "V"),
    "feko total": ("r.ffe", FAR_FIELD, {}, {"name": "Abs(E)"}, 13, "V"),
    "feko near": ("r.hfe", NEAR_FIELD, {"column": "Abs(H)"}, {}, 3, "A/m"),
    "comsol text": (
        "r.txt",
        f"{COMSOL}% Table:  Table 1\n% freq (MHz)        Lumped port voltage (V) S-parameter (dB)\n"
        "30     0.3-0.4i      -6\n60     1.0E-2     -40\n",
        {"column": "Lumped port voltage"}, {}, 0.5, "V"),
    "comsol commas": (
        "r.csv",
        f'{COMSOL_CSV}% Time (ns),"Electric field, z component (V/m), Point: (0, 0, 1)"\n'
        "0,0\n1,-8\n2,3\n",
        {"column": "Electric field, z component"}, {"part": "magnitude"}, 8, "V/m"),
    "comsol data": (
        "r.csv",
        f"{COMSOL_CSV}% Dimension,2\n% Nodes,3\n% Length unit,mm\n"
        "% x,y,emw.Ez (V/m) @ freq=1E8, w=1,emw.Ez (V/m) @ freq=2E8, w=1\n"
        "0,0,3+4i,1\n5,0,NaN,NaN\n9,0,1,-12i\n",
        {"column": "emw.Ez"}, {"band": (0, 1e8)}, 5, "V/m"),
    "comsol long titles": (
        "r.txt",
        f"{COMSOL}% Dimension:   0\n% Nodes:   1\n% emw.normE (V/m) @ 1: freq=1 GHz, w=2 mm "
        "emw.normE (V/m) @ 2: freq=2 GHz, w=2 mm\n4.5     6.5\n",
        {}, {"band": (0, 1e9)}, 4.5, "V/m"),
    "ngspice ascii": (
        "r.raw", ngspice("AC Analysis", AC, AC_ROWS), {"column": "V(OUT)"}, {}, 0.5, "V"),
    "ngspice decibels": (
        "r.raw", ngspice("AC Analysis", AC, AC_ROWS, True), {"column": "vdb(out)"},
        {"db": True, "unit": "dBuV"}, 114, "dBuV"),
    "ngspice plots": (
        "r.raw", OP + ngspice("AC Analysis", AC, AC_ROWS, True), {"column": "v(out)"},
        {}, 0.5, "V"),
    "ngspice operating point": ("r.raw", OP, {"column": "v(out)"}, {}, 7, "V"),
    "ltspice transient": (
        "r.raw", ltspice("Transient Analysis", "real forward", TRAN, TRAN_ROWS, 1e-3),
        {"column": "V(out)"}, {"at": {"time": "1.001 ms"}}, 2.5, "V"),
    "ltspice doubles": (
        "r.raw", ltspice("Transient Analysis", "real forward double", TRAN, TRAN_ROWS),
        {"column": "I(R1)"}, {"reduce": "min"}, -0.25, "A"),
    "ltspice fast access": (
        "r.raw", ltspice("Transient Analysis", "real forward FastAccess", TRAN, TRAN_ROWS),
        {"column": "I(R1)"}, {}, 0.125, "A"),
    "ltspice steps": (
        "r.raw",
        ltspice("AC Analysis", "complex forward log stepped", AC[:2],
                [[1e5, 1j], [2e5, 2], [1e5, 3], [2e5, 4j]]),
        {"column": "v(out)"}, {"at": {"step": 1}}, 2, "V"),
    "ltspice export": (
        "r.txt",
        "Freq.\tV(out)\n1.0e+05\t(-2.0e+01dB,-4.5e+01°)\n2.0e+05\t(-4.0e+01dB,9.0e+01°)\n".encode(
            "cp1252"),
        {"column": "V(out)"}, {}, 0.1, "V"),
    "wrdata": (
        "r.txt", " frequency  v(out)  v(out)  frequency  vdb(in) \n" + WRDATA,
        {}, {"name": "v(out)"}, 0.5, "V"),
    "wrdata without names": (
        "r.txt", WRDATA, {"column": "2", "frequency": "frequency"}, {}, -6, None),
    "wrdata of one vector": (
        "r.txt", "".join(f"{line[:48]}\n" for line in WRDATA.splitlines()),
        {"column": "v(out)", "frequency": "frequency"}, {}, 0.5, "V"),
    "touchstone admittance": (
        "r.s2p", "# MHz Y RI R 25\n1 0.5 0 -0.25 0 -0.125 0 0.5 0\n", {"parameter": "Y21"},
        {}, 0.01,
        "S"),
    "touchstone impedance": (
        "r.s1p", "# MHz Z MA R 75\n1 2 0\n", {"parameter": "Z11"}, {}, 150, "ohm"),
    "touchstone admittance as S": (
        "r.s1p", "# MHz Y RI R 50\n1 0.5 0\n", {"parameter": "S11"}, {}, 1 / 3, None),
    "touchstone 2": (
        "r.ts",
        "[Version] 2.0\n# MHz Y RI R 50\n[Number of Ports] 1\n[Number of Frequencies] 2\n"
        "[Network Data]\n1 0.01 0\n2 0.005 0\n[End]\n",
        {"parameter": "Y11"}, {}, 0.01, "S"),
    "table over time": ("r.csv", "t (us),V(in)\n0,1\n1,8\n2,3\n", {"column": "V(in)"}, {}, 8, None),
    "table of passes": ("r.csv", "cells,I\n10,9\n20,8\n40,7\n", {"column": "I"}, {}, 7, None),
    "table reduced": (
        "r.csv", "segment,I\n1,3\n2,8\n3,7\n", {"column": "I"}, {"reduce": "max"}, 8, None),
    "table with its axis named": (
        "r.csv", "segment,I\n1,3\n2,8\n3,7\n", {"column": "I", "axes": ["segment"]}, {}, 8, None),
    "table labelled": (
        "r.csv", "peak_gain\n6\n", {"column": "peak_gain"}, {"unit": "dBi"}, 6, "dBi"),
    "json grid": (
        "r.json", '{"f": [1, 2], "theta": [0, 45, 90], "e": [[1, 2, 3], [4, 9, 6]]}',
        {"key": "e", "frequency": "f", "axes": ["theta"]}, {"at": {"theta": 90}}, 6, None),
    "json in decibels": ("r.json", '{"s21_dB": -10}', {"key": "s21_dB"}, {"db": True}, -10, "dB"),
    "pattern over time": (
        "r.log", "t=0 I=1\nt=1 I=5\nt=2 I=2\n", {"pattern": r"t=(?P<time>\S+) I=(\S+)"},
        {}, 5, None),
}

# Three solves at slot = 38, 40 and 42 mm. Each is (name, content, `[output]`, their levels).
SLOTS = (38, 40, 42)
IMPORTS = {
    "cst blocks": (
        "s.txt",
        cst(*((f"slot={s}; half={s / 2}; Mesh Pass=2", [GHZ, f"{name} ({n}) [Magnitude in dB]"],
               [[1, -s - shift], [2, -60]])
              for name, shift in [("S1,1", 9), ("S2,1", 0)] for n, s in enumerate(SLOTS, 1))),
        {"name": "s2,1", "db": True}, [-38, -40, -42]),
    "cst against a parameter": (
        "s.txt", cst(("slot=42", ["slot", "Emax [Real]"], [[s, s / 10] for s in SLOTS])),
        {}, [3.8, 4, 4.2]),
    "cst before 2020": (
        "s.txt",
        "".join(f"  Time / ns     V1 (slot={s})\n{RULE}\n 0  0\n 1  {s}\n\n" for s in SLOTS),
        {}, SLOTS),
    "cst navigator": (
        "s.csv",
        '" 3D Run ID"\t"slot"\t"Tables\\0D Results\\Emax"\n'
        + "".join(f'"{n}"\t"{s}"\t"{s}.5"\n' for n, s in enumerate(SLOTS, 7)) + '"0"\t""\t"1"\n',
        {}, [38.5, 40.5, 42.5]),
    "hfss long": (
        "s.csv",
        '"$slot [meter]","wall [mm]","Freq [GHz]","Phi [deg]","rETotal [mV]"\n'
        + "".join(f"{s / 1000},2,{f},{p},{s * f - p}\n"
                  for s in SLOTS for f in (1, 2) for p in (0, 9)),
        {"unit": "V"}, [0.076, 0.08, 0.084]),
    "hfss wide": (
        "s.csv",
        '"Time [ns]",' + ",".join(f"\"V(a) [{u}] - $slot='{s}mm' wall='2mm'\""
                                  for s, u in zip(SLOTS, ["mV", "V", "mV"], strict=True))
        + "\n0,0,0,0\n1,900,,700\n2,1,1.5,2\n",
        {}, [900, 1500, 700]),
    "hfss with frequency in the titles": (
        "s.csv",
        '"slot [mm]",' + ",".join(f"\"dB(S(1,1)) [] - Freq='{f}GHz'\"" for f in (1, 2))
        + "\n38,-1,-5\n40,-6,-2\n42,-3,-7\n",
        {"db": True}, [-1, -2, -3]),
    "hfss at one angle": (
        "s.csv", '"slot [mm]","Theta [deg]","rETotal [V]"\n38,90,1\n40,90,5\n42,90,3\n',
        {}, [1, 5, 3]),
    "comsol table": (
        "s.txt",
        f"{COMSOL}% slot (m)     freq (GHz)     emw.S21 (1)\n"
        + "".join(f"{s / 1000}   {f}   {3 * s * f}-{4 * s * f}i\n" for s in SLOTS for f in (1, 2)),
        {}, [380, 400, 420]),
    "comsol data": (
        "s.csv",
        f"{COMSOL_CSV}% Dimension,1\n% Nodes,2\n% x,"
        + ",".join(f"V (V) @ t=0, slot={s / 1000}" for s in SLOTS) + "\n0,1,2,3\n1,4,1,5\n",
        {}, [4, 2, 5]),
    "ltspice export": (
        "s.txt",
        "time\tV(out)\n" + "".join(f"Step Information: Slot={s}m  (Run: {n}/3)\n0\t0\n1e-6\t{n}\n"
                                  for n, s in enumerate(SLOTS, 1)),
        {"name": "v(out)"}, [1, 2, 3]),
    "any axis": (
        "s.csv", "slot,port,harmonic,I\n" + "".join(
            f"{s},{port},{n},{s + n + len(port)}\n"
            for s in SLOTS for port in ("A", "BC") for n in (1, 3)),
        {}, [43, 45, 47]),
    "a failed sweep": (
        "s.csv", "slot,Freq (MHz),I,status\n38,1,2,ok\n38,2,3,ok\n39,,no licence,aborted\n"
        "40,1,5,ok\n40,2,4,ok\n42,1,1,ok\n42,2,6,ok\n", {}, [3, 5, 6]),
}
# fmt: on


def as_bytes(content):
    return content if isinstance(content, bytes) else content.encode()
