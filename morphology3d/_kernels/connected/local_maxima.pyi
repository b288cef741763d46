from morphology3d._kernels.base.types import Array

def find_candidates(
    keys: Array, distances: Array, lowest: int, highest: int, candidates: Array, threads: int
) -> None: ...
def find_spoilt(
    keys: Array, distances: Array, candidates: Array, spoilt: Array, threads: int
) -> bool: ...
