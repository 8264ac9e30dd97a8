"""What a solver receives. A worker needs this, and is spared the import of a whole campaign."""

from collections.abc import Mapping
from typing import Any

Point = Mapping[str, Any]
"""Every input by name, fixed ones too, in its declared unit.

A value is a number or a text, and that of a random field is an array (points,).
"""


class CoarsePoint(dict[str, Any]):
    """What the coarse model's solver receives."""
