from morphology3d._kernels.base.types import Array

BLOCK_BYTES: int

def thin_from(
    bits: Array,
    blocks: Array,
    plane: int,
    row: int,
    margin: int,
    axis: int,
    sign: int,
    passes: int,
    threads: int,
) -> bool: ...
