from morphology3d._kernels.base.types import Array

BLOCK: int

def sweep(work: Array, ceiling: Array, distances: Array, margin: int, threads: int) -> int: ...
def finish(
    work: Array, ceiling: Array, distances: Array, margin: int, queue_bytes: int
) -> bool: ...
