"""All that a campaign learned from its tables."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from scipy import stats

from tailwave.methods.arrays import Array, plain
from tailwave.methods.laws.learned.column import Column
from tailwave.methods.laws.learned.joint import Block, Joint


@dataclass(frozen=True)
class Learned:
    """`names` are all the uncertain inputs, and `columns` those that come from a table.

    `identity` has a digest of each column as it was measured.
    """

    names: tuple[str, ...]
    columns: Mapping[str, Column]
    joints: tuple[Joint, ...]
    identity: Mapping[str, str]
    warnings: tuple[str, ...]

    def record(self) -> dict[str, Any]:
        """The measurements and the laws as plain JSON, so that nothing need be fitted again."""
        return dict(plain(asdict(self)))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        columns = {
            name: Column(
                np.array(held["values"]),
                -math.inf if held["low"] is None else held["low"],
                math.inf if held["high"] is None else held["high"],
                held["distribution"],
                held["parameters"],
                tuple(held["rivals"]),
            )
            for name, held in record["columns"].items()
        }
        joints = tuple(
            Joint(
                held["positions"],
                np.array(held["rows"]),
                held["choice"],
                tuple(Block(**block) for block in held["blocks"]),
            )
            for held in record["joints"]
        )
        names, warnings = tuple(record["names"]), tuple(record["warnings"])
        return cls(names, columns, joints, record["identity"], warnings)

    def section(self) -> dict[str, Any]:
        """The laws as a result shows them."""
        inputs = {
            name: {
                "distribution": column.distribution,
                "parameters": {} if column.distribution == "kernel" else column.parameters,
                "rows": len(column.values),
            }
            for name, column in self.columns.items()
        }
        copulas = [
            {
                "inputs": [self.names[joint.positions[i]] for i in block.columns],
                "family": block.family,
                "rows": len(joint.rows),
                "tau": kendall(joint.rows[:, block.columns]),
            }
            for joint in self.joints
            for block in joint.blocks
        ]
        return {"inputs": inputs, "copulas": copulas}


def kendall(rows: Array) -> Array:
    """The rank correlation of each pair of columns."""
    tau = np.eye(rows.shape[1])
    for i, j in itertools.combinations(range(len(tau)), 2):
        tau[i, j] = tau[j, i] = stats.kendalltau(rows[:, i], rows[:, j]).statistic
    return tau
