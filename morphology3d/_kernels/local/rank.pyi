from collections.abc import Sequence
from typing import Any, Protocol

from morphology3d._kernels.base.types import Array

SLOT_BYTES: int
SLOT_WORDS: int
BYTES_AT_ONCE: int
BOOLS_AT_ONCE: int
MOST_COUNTED: int
MOST_KEYS: int
MOST_NUMBERED: int

class _Box(Protocol):
    @property
    def start(self) -> Sequence[int]: ...
    @property
    def shape(self) -> Sequence[int]: ...

class Tiles:
    def __init__(
        self,
        image: Array,
        out: Array,
        coding: tuple[Any, ...],
        footprint: _Box,
        sides: Sequence[int],
        block: Sequence[int],
        threads: int,
    ) -> None: ...

def run_network(tiles: Tiles, program: tuple[Any, ...]) -> None: ...
def run_bytes(tiles: Tiles, places: Array, rank: int) -> None: ...
def run_mask(tiles: Tiles, ends: Array, rank: int) -> None: ...
def run_sliding(tiles: Tiles, ends: Array, bounds: Sequence[int], rank: int) -> None: ...
