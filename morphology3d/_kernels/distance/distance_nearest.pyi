from morphology3d._kernels.base.types import Array

def scratch_size(length: int) -> int: ...
def spread(
    squares: Array,
    labels: Array,
    step: float,
    limit: float,
    slack: float,
    sign: int,
    fresh: bool,
    scratch: Array,
) -> None: ...
