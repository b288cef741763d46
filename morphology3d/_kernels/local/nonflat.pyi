from morphology3d._kernels.base.types import Array

BLOCK_BYTES: int

def dilate(
    tile: Array,
    blocks: Array,
    distances: Array,
    heights: Array,
    first_height: float,
    out: Array,
    threads: int,
) -> None: ...
def sink(
    tile: Array, blocks: Array, distances: Array, depths: Array, out: Array, threads: int
) -> None: ...
