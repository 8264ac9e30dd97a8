"""From units tested to failure to a failure probability (Houret, thesis, INSA Rennes, 2019)."""

from tailwave.methods.susceptibility.overlap import failure_interval
from tailwave.methods.susceptibility.susceptibility import Susceptibility

__all__ = ["Susceptibility", "failure_interval"]
