from morphology3d._kernels.base.types import Array

def tabulate(levels: Array, needs: Array, weights: Array, shape: Array, slack: float) -> None: ...
def mark(
    squares: Array,
    ridge: Array,
    levels: Array,
    needs: Array,
    slack: float,
    low: float,
    high: float,
    threads: int,
) -> None: ...
