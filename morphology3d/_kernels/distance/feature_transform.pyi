from typing import TypedDict

from morphology3d._kernels.base.types import Array

class _Rule(TypedDict):
    step: float
    limit: float
    slack: float
    whole: bool
    by_label: bool
    sign: int

def scratch_size(length: int) -> int: ...
def spread(
    flags: Array | None,
    site: bool,
    squares: Array,
    values: Array,
    locate: bool,
    rule: _Rule,
    scratch: Array,
) -> None: ...
