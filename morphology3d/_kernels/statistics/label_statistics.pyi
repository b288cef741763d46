from typing import Any

from morphology3d._kernels.base.types import Array

GOALS: tuple[int, int, int, int, int]

def accumulate(values: Array, labels: Array, lookup: Any, goal: int, table: Array) -> None: ...
