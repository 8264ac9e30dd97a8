"""Stands for your solver: the current that a wave induces in a small loop over ground."""

import math
import sys
from pathlib import Path

words = Path(sys.argv[1]).read_text().split()
deck = dict(zip(words[::2], map(float, words[1::2])))  # noqa: B905
omega = 2 * math.pi * deck["frequency"]
if omega * deck["length"] / 3e8 > 0.6:
    print("WARNING: the loop is not small against the wavelength")
voltage = 2 * omega * deck["field"] / 3e8 * deck["length"] * deck["height"]
inductance = 2e-7 * deck["length"] * math.log(2 * deck["height"] / 0.5e-3)
current = voltage / math.hypot(deck["load"], omega * inductance)
Path("out.txt").write_text(f"Imax = {current:.9E}\n".replace("E", "D"))
