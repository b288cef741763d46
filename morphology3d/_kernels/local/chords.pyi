from typing import Any

from morphology3d._kernels.base.types import Array

class Program:
    def __init__(
        self,
        code: tuple[Any, ...],
        ndim: int,
        axes: tuple[int, ...],
        start: tuple[int, ...],
        sides: tuple[int, ...],
        skips: bool,
    ) -> None: ...
    def loads(self, image: Array, width: int, slowdown: float) -> float: ...
    def run(
        self,
        image: Array,
        out: Array,
        coding: tuple[Any, ...],
        slowdown: float,
        threads: int,
        tile: tuple[int, ...] | None = None,
    ) -> None: ...
