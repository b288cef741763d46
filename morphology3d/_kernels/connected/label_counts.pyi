from morphology3d._kernels.base.types import Array

def keep_common(
    labels: Array, limit: int, smallest: float, out: Array, threads: int
) -> int | None: ...
