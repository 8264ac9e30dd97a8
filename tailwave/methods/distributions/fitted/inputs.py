"""All that a campaign fitted to its tables."""

import itertools
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np
from scipy import stats

from tailwave.core.arrays import Array, plain
from tailwave.methods.distributions.fitted.column import FittedColumn
from tailwave.methods.distributions.fitted.joint import CopulaBlock, FittedJoint


@dataclass(frozen=True)
class FittedInputs:
    """`names` are all the uncertain inputs, and `columns` those that come from a table.

    `identity` has a digest of each column as it was measured.
    """

    names: tuple[str, ...]
    columns: Mapping[str, FittedColumn]
    joints: tuple[FittedJoint, ...]
    identity: Mapping[str, str]
    warnings: tuple[str, ...]
    read: tuple[str, ...] = ()
    """How each column was understood."""
    assumed: tuple[str, ...] = ()
    """Those of the `warnings` that could change a verdict."""

    def record(self) -> dict[str, Any]:
        """The measurements and the distributions as plain JSON, which spares a second fit."""
        held = dict(plain(asdict(self)))
        return {key: v for key, v in held.items() if v or key not in ("read", "assumed")}

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        columns = {
            name: FittedColumn(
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
            FittedJoint(
                held["positions"],
                np.array(held["rows"]),
                held["choice"],
                tuple(CopulaBlock(**block) for block in held["blocks"]),
            )
            for held in record["joints"]
        )
        names, warnings = tuple(record["names"]), tuple(record["warnings"])
        read, assumed = (tuple(record.get(key, ())) for key in ("read", "assumed"))
        return cls(names, columns, joints, record["identity"], warnings, read, assumed)

    def section(self) -> dict[str, Any]:
        """The distributions as a result shows them."""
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
