from morphology3d._kernels.base.types import Array

IS_MARKER: int
IS_OPEN: int

def start(markers: Array, mask: Array, labels: Array, state: Array, threads: int) -> int: ...

class Flood:
    def __init__(
        self,
        values: Array,
        labels: Array,
        state: Array,
        offsets: Array,
        compactness: float,
        lines: bool,
        cut_markers: bool,
        label_bits: int,
        fronts: int,
    ) -> None: ...
    def seed(self, markers: Array, index: int) -> None: ...
    def find_last_tie(self) -> int | None: ...
    def follow_heap(self, last_tie: int, narrow: bool) -> None: ...
    def run(self, threads: int) -> bool: ...
