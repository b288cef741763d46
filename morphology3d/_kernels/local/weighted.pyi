from morphology3d._kernels.base.types import Array

BATCH_BYTES: int

def dilate(
    tile: Array, distances: Array, heights: Array, first_height: float, out: Array, threads: int
) -> None: ...
