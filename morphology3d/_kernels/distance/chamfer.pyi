from morphology3d._kernels.base.types import Array

def scan(
    values: Array,
    sources: Array | None,
    shape: Array,
    offsets: Array,
    weights: Array,
    is_signed: bool,
) -> None: ...
