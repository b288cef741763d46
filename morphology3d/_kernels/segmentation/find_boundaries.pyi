from morphology3d._kernels.base.types import Array

def mark(
    labels: Array,
    out: Array,
    shape: Array,
    offsets: Array,
    background: int,
    marks_background: bool,
    sees_background: bool,
    threads: int,
) -> None: ...
