from typing import Any

from morphology3d._kernels.base.types import Array

IS_MARKER: int
IS_OPEN: int
DONE: int
MET_NAN: int
HEAP_TOO_NARROW: int
HEAP_TOO_LONG: int

def start(markers: Array, mask: Array, labels: Array, state: Array, threads: int) -> int: ...

class Relief:
    def __init__(
        self, values: Array, labels: Array, state: Array, label_bits: int, rules: Any
    ) -> None: ...

def last_tie(relief: Relief, seeds: Array) -> int | None: ...
def grow(
    relief: Relief, seeds: list[Array], tie: int | None = None, narrow: bool = True
) -> int: ...
