import pytest


@pytest.fixture
def campaign():
    """The current V/R must stay under 30 mA. A larger or a tighter resistor costs more."""
    return {
        "name": "limiter",
        "inputs": {
            "V": {"distribution": "normal", "mean": 3, "std": 0.1, "unit": "V"},
            "R": {"distribution": "normal", "nominal": 100, "tolerance": "10%", "unit": "ohm"},
            "gain": {"value": 1000},
        },
        "solver": {
            "kind": "python",
            "function": lambda V, R, gain: gain * V / R,
            "vectorized": True,
        },
        "output": {"name": "current", "unit": "mA"},
        "design": {
            "R.nominal": {"low": 80, "high": 200},
            "R.tolerance": {"values": ["1%", "5%", "10%", "20%"]},
        },
        "analysis": {
            "kind": "design",
            "threshold": 30,
            "target": 0.01,
            "minimize": "R.nominal + 0.2 / R.tolerance",
            "budget": 150,
        },
    }
