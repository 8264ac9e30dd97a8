"""Numbers as they stand in a sentence. A warning and the summary must round one number alike."""

import numpy as np


def hertz(frequency: float, digits: int = 4) -> str:
    """Such as "150 kHz"."""
    power = int(np.clip(np.log10(max(frequency, 1) * (1 + 0.5 * 10.0**-digits)) // 3, 0, 3))
    return f"{frequency / 1000**power:.{digits}g} {('Hz', 'kHz', 'MHz', 'GHz')[power]}"


def seconds(time: float, digits: int = 3) -> str:
    """Such as "2.5 µs"."""
    power = int(np.clip(-np.floor(np.log10(abs(time) * (1 + 0.5 * 10.0**-digits) or 1) / 3), 0, 4))
    return f"{time * 1000**power:.{digits}g} {('s', 'ms', 'µs', 'ns', 'ps')[power]}"


def number(value: float, unit: str | None = None, digits: int = 3) -> str:
    """`value` to so many significant `digits`, such as "4.60 mA"."""
    if 10 ** (digits - 1) <= abs(value) < 1e6:
        text = f"{value:.0f}"
    else:
        text = f"{value:#.{digits}g}" if value else "0"
    if "e+" in text and abs(value) < 1e6:  # It was rounded up to the next power of ten.
        text = f"{value:.0f}"
    return f"{text.rstrip('.')} {unit}" if unit else text.rstrip(".")


def percentage(share: float) -> str:
    """To two digits, such as "0.32%" or "140%". Only a share of exactly 1 is "100%"."""
    if 0.995 <= share < 1:
        return "over 99%"
    if 0 < share < 1e-6:
        return "under 0.0001%"
    return f"{float(f'{100 * share:.2g}'):,g}%" if share < 1e3 else f"{100 * share:,.0f}%"
