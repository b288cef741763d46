from morphology3d._kernels.base.types import Array, PackedVolume

def thin_from(
    volume: PackedVolume,
    blocks: Array,
    axis: int,
    sign: int,
    passes: int,
    threads: int,
    lax: bool = False,
) -> bool: ...
