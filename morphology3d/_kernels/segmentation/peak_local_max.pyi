from morphology3d._kernels.base.types import Array

def block_maxima(image: Array, tops: Array, sides: tuple[int, ...], threads: int) -> None: ...
def search_blocks(
    image: Array,
    tops: Array,
    sides: tuple[int, ...],
    reach: tuple[int, ...],
    chosen: Array,
    found: Array,
    budget: int,
) -> int: ...
def keep_apart(
    points: Array, cells: Array, around: Array, spacing: float, p: float, most: int
) -> Array: ...
