from typing import TypedDict

from morphology3d._kernels.base.types import Array

class _Reach(TypedDict):
    distance: float
    p_norm: float

def keep_apart(
    shape: Array,
    spacing: Array,
    reach: _Reach,
    runs: Array,
    row_runs: Array,
    order: Array,
    kept: Array,
) -> None: ...
