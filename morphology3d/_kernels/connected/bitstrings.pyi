from morphology3d._kernels.base.types import Array

def pack(
    voxels: Array,
    width: int,
    backgrounds: tuple[int, ...],
    bits: Array,
    shape: tuple[int, ...],
    changes: Array | None,
    threads: int,
) -> None: ...
def mask(voxels: Array, width: int, bits: Array, fill: int, out: Array, threads: int) -> None: ...
def unpack(bits: Array, out: Array, threads: int) -> None: ...
def invert(bits: Array, size: int) -> None: ...
