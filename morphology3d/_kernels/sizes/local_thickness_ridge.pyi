from typing import TypedDict

from morphology3d._kernels.base.types import Array

class _Band(TypedDict):
    low: float
    high: float

def tabulate(levels: Array, needs: Array, weights: Array, shape: Array, slack: float) -> None: ...
def mark(
    squares: Array,
    ridge: Array,
    levels: Array,
    needs: Array,
    slack: float,
    band: _Band,
    threads: int,
) -> None: ...
