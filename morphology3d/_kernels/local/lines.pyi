from typing import Any

from morphology3d._kernels.base.types import Array

def sweep(
    image: Array,
    out: Array,
    coding: tuple[Any, ...],
    origin: Array,
    geometry: Array,
    lines: Array,
    scratch: Array,
) -> None: ...
