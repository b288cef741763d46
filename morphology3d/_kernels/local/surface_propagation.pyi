from morphology3d._kernels.base.types import Array

POSITION_BITS: int
BLOCK_BYTES: int

def erode_along(bits: Array, stride: int, out: Array, threads: int) -> None: ...
def face(bits: Array, places: Array, step: int, out: Array) -> None: ...
def count_slabs(bits: Array, slab_words: int, counts: Array) -> None: ...
def track(
    surface: Array,
    slab_words: int,
    steps: Array,
    preferred: int,
    bounds: Array,
    voxels: Array,
    threads: int,
) -> None: ...
def stamp(
    points: Array,
    places: Array,
    patterns: Array,
    canvas: Array,
    origin: int,
    tile_words: int,
    threads: int,
) -> None: ...
def grow(reached: Array, free: Array, distances: Array, times: int) -> None: ...
