from morphology3d._kernels.base.types import Array

def thin_from(
    layers: Array,
    plane: int,
    row: int,
    blocks: Array,
    axis: int,
    sign: int,
    passes: int,
    threads: int,
) -> bool: ...
