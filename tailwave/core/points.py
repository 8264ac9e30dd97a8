"""What a solver receives, and what tells one solve from another."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from tailwave.core.arrays import Array

Point = Mapping[str, Any]
"""Every input by name, fixed ones too, in its declared unit.

A value is a number or a text, and that of a random field is an array (points,).
"""


class CoarsePoint(dict[str, Any]):
    """What the coarse model's solver receives."""


@dataclass(frozen=True)
class Points:
    """n points to solve.

    `x` (n, d) has the uncertain inputs in their declared units. `design` has (n,) values for each
    fixed input that a design search sets, and NaN where the campaign's own value holds. `coarse`
    (n,) is true for a point of the coarse model.
    """

    x: Array
    design: Mapping[str, Array]
    coarse: Array

    def __len__(self) -> int:
        return len(self.x)

    def __getitem__(self, rows: Sequence[int] | Array) -> "Points":
        design = {name: values[rows] for name, values in self.design.items()}
        return Points(self.x[rows], design, self.coarse[rows])

    @classmethod
    def joined(cls, parts: Sequence["Points"]) -> "Points":
        design = {
            name: np.concatenate([p.design.get(name, np.full(len(p), np.nan)) for p in parts])
            for name in dict.fromkeys(name for part in parts for name in part.design)
        }
        x, coarse = zip(*((part.x, part.coarse) for part in parts), strict=True)
        return cls(np.concatenate(x), design, np.concatenate(coarse))

    def hash_keys(self) -> list[bytes]:
        """Equal for two points exactly when one solve serves both."""
        columns = [self.x, *(self.design[name][:, None] for name in sorted(self.design))]
        # Adding 0 makes one number of 0 and -0.
        rows = zip(np.hstack(columns) + 0.0, self.coarse.tolist(), strict=True)
        return [row.tobytes() + b"c" * coarse for row, coarse in rows]
