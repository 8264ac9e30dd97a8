"""A field over frequency and angle, which peaks at a + b."""

import sys

peak = float(sys.argv[1]) + float(sys.argv[2])
with open("field.csv", "w") as table:
    table.write("frequency (MHz),phi (deg),E (V/m)\n")
    for mhz, gain in ((1, 0.5), (2, 1), (4, 0.25)):
        for phi, lobe in ((0, 0.5), (90, 1)):
            table.write(f"{mhz},{phi},{peak * gain * lobe}\n")
