from morphology3d._engine.types import Array

BATCH_BYTES: int

def dilate(tile: Array, distances: Array, weights: Array, out: Array, threads: int) -> None: ...
