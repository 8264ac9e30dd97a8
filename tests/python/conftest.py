import pytest


@pytest.fixture
def campaign():
    """With no solver. R·C is the stress of most tests."""
    return {
        "name": "rc",
        "seed": 3,
        "inputs": {
            "R": {"distribution": "uniform", "nominal": 50, "tolerance": "10%", "unit": "ohm"},
            "C": {"distribution": "normal", "mean": 1.5, "std": 0.1, "unit": "pF"},
            "gain": {"value": 2},
        },
        "analysis": {"probability": 0.9, "budget": 60},
    }
