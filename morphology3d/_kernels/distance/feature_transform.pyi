from morphology3d._kernels.base.types import Array

def scratch_size(length: int) -> int: ...
def spread(
    flags: Array | None,
    site: bool,
    squares: Array,
    values: Array,
    locate: bool,
    step: float,
    limit: float,
    slack: float,
    whole: bool,
    by_label: bool,
    sign: int,
    scratch: Array,
) -> None: ...
