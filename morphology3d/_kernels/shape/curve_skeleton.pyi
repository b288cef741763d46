from morphology3d._kernels.base.types import Array

CREDIT_UNIT: int

def thin(
    state: Array, plane: int, row: int, voxels: Array, gone: Array, side: int, fewest: int
) -> int: ...
def trace(state: Array, plane: int, row: int, voxels: Array, paths: Array, stops: Array) -> int: ...
def prune(
    state: Array,
    plane: int,
    row: int,
    voxels: Array,
    gone: Array,
    min_length: float,
    min_share: float,
) -> int: ...
