import os
import signal

import numpy as np

calls = 0


def voltage(a, b):
    global calls
    if (calls := calls + 1) == int(os.environ.get("KILL_AT_SOLVE", 0)):
        os.kill(os.getpid(), signal.SIGKILL)
    return {"voltage": ([1e6, 2e6, 3e6], (a + b) * np.array([0.5, 1j, -0.25])), "a": a}
