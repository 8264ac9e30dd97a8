def current(a, b, gain):
    return gain * (a + b)
