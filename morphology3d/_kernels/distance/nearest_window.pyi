from collections.abc import Sequence

from morphology3d._kernels.base.types import Array

MAX_KEY: int

def scratch_size(shape: Sequence[int], reach: Sequence[int]) -> int: ...
def grow(
    labels: Array,
    out: Array,
    costs: tuple[Array, Array, Array],
    limit: int,
    bits: int,
    jumps: Array | None,
    scratch: Array,
) -> bool: ...
