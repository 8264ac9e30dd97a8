"""Small campaigns, and a page as a reader gets it."""

from html.parser import HTMLParser

import numpy as np

from tailwave.api import drive
from tailwave.engine.study import open_study

FREQUENCY = np.linspace(1e8, 9e8, 41)


def resonance(gain, tuning):
    """Its peak is `gain`, at 500 MHz."""
    if tuning > 0.99:
        raise RuntimeError("the mesh did not converge")
    return FREQUENCY, gain / np.hypot(1, (1 + tuning) * (FREQUENCY - 5e8) / 1e8)


FULL = {
    "name": "pickup",
    "seed": 3,
    "inputs": {
        "gain": {"distribution": "normal", "mean": 10, "std": 1, "unit": "V/m"},
        "tuning": {"distribution": "uniform", "low": 0, "high": 1},
    },
    "solver": {"kind": "python", "function": resonance},
    "output": {"name": "current", "unit": "mA"},
    "analysis": {
        "probability": 0.95,
        "budget": 600,
        "method": "monte-carlo",
        "precision": "0.01%",
    },
    "susceptibility": {"distribution": "normal", "mean": 0.015, "std": 0.001, "unit": "A"},
    "execution": {"workers": 1},
}


def plain(function=lambda a, b: a + b / 2, **analysis):
    normal = {"distribution": "normal", "mean": 0, "std": 1}
    return {
        "inputs": {"a": normal, "b": normal},
        "solver": {"kind": "python", "function": function},
        "analysis": {"budget": 60, "method": "monte-carlo", **analysis},
    }


def finish(campaign, folder):
    with open_study(campaign, folder) as study:
        return drive(study)


class Read(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.figures, self.texts, self._styling = set(), [], [], False
        self.feed(html)
        self.text = " ".join(self.texts)

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self._styling = tag == "style"
        if tag == "figure":
            self.figures.append(dict(attributes)["id"])

    def handle_data(self, data):
        if data.strip() and not self._styling:
            self.texts.append(data.strip())
