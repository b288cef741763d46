from morphology3d._kernels.base.types import Array

def thin(
    layers: Array,
    plane: int,
    row: int,
    awake: Array,
    blocks: Array,
    ripe: int,
    surfaces: bool,
    threads: int,
) -> None: ...
