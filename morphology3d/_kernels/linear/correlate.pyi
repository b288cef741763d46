from typing import Any

from morphology3d._kernels.base.types import Array

ORDERS: tuple[int, int, int, int, int]

def correlate(
    source: Array, target: Array, axes: Array, terms: Any, cval: float, threads: int
) -> None: ...
