from morphology3d._kernels.base.types import Array

def depths(mask: Array, out: Array, backwards: bool) -> None: ...
def extend(
    squares: Array,
    names: Array | None,
    positions: Array,
    groups: Array,
    weight: float,
    slack: float,
    out: Array,
    out_names: Array | None,
    stack: Array,
) -> None: ...
