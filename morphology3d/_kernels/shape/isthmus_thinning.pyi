from morphology3d._kernels.base.types import Array, PackedVolume

def thin(
    volume: PackedVolume,
    awake: Array,
    blocks: Array,
    ripe: int,
    surfaces: bool,
    threads: int,
) -> None: ...
