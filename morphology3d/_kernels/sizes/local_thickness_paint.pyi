from typing import TypedDict

from morphology3d._kernels.base.types import Array

LEAF_ROWS: int
LEAF_WIDTH: int
NODE_WORDS: int

class _Cut(TypedDict):
    axis: int
    span: int

def plant(squares: Array, boxes: Array, leaf: Array, trees: Array, threads: int) -> None: ...
def paint(
    out: Array,
    trees: Array,
    centres: Array,
    limits: Array,
    colours: Array,
    weights: Array,
    threads: int,
) -> None: ...
def cull(
    squares: Array,
    marks: Array,
    trees: Array,
    cut: _Cut,
    weights: Array,
    slack: float,
    threads: int,
) -> None: ...
def is_finished(trees: Array) -> bool: ...
