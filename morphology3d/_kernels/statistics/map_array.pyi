from typing import Any

from morphology3d._kernels.base.types import Array

def map_labels(labels: Array, lookup: Any, entries: Array, out: Array, threads: int) -> None: ...
