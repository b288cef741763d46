from morphology3d._kernels.base.types import Array

def scan(
    values: Array,
    sources: Array | None,
    shape: Array,
    jumps: Array,
    shifts: Array,
    blocked_by: Array,
    weights: Array,
    is_signed: bool,
) -> None: ...
