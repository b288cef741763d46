from typing import TypedDict

from morphology3d._kernels.base.types import Array

class _Background(TypedDict):
    label: int
    is_marked: bool
    is_seen: bool

def mark(
    labels: Array, out: Array, shape: Array, offsets: Array, background: _Background, threads: int
) -> None: ...
