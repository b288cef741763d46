from morphology3d._kernels.base.types import Array

def thin_out(
    shape: Array,
    spacing: Array,
    distance: float,
    p_norm: float,
    runs: Array,
    row_runs: Array,
    order: Array,
    kept: Array,
) -> None: ...
