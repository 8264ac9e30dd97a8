import numpy as np


def transmission(L, C, lead, esl):
    """S21 of a series choke and a shunt capacitor between 50 ohm ports. A lead adds 0.8 nH/mm."""
    frequency = np.geomspace(150e3, 10e6, 60)
    s = 2j * np.pi * frequency
    shunt = 1 / (s * C * 1e-9) + s * (esl + 0.8 * lead) * 1e-9 + 0.02
    load = 1 / (1 / shunt + 1 / 50)
    return frequency, 2 * load / (50 + s * L * 1e-6 + load)
