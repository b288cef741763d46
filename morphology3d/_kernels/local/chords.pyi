from typing import Any

from morphology3d._kernels.base.types import Array

def run(
    image: Array,
    out: Array,
    coding: tuple[Any, ...],
    modes: tuple[int, ...],
    start: Array,
    padded: Array,
    geometry: Array,
    operations: Array,
    shifts: Array,
    scratch: Array,
) -> None: ...
