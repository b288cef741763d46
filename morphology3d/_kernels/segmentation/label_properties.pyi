from morphology3d._kernels.base.types import Array

RECORD_BYTES: int

class Tables:
    counts: Array
    def __init__(self, records: Array) -> None: ...

def scan(
    labels: Array,
    frame: Array,
    tallies: Array,
    values: Array | None,
    kind: str,
    pieces: Array,
    tables: Tables,
) -> None: ...
def fold(parts: Array, rows: Array, totals: Array) -> None: ...
def read_moments(records: Array, spacing: Array, out: Array, threads: int) -> None: ...
