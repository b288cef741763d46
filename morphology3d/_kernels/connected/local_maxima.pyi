from morphology3d._kernels.base.types import Array

def test(
    values: Array,
    shape: Array,
    offsets: Array,
    keys: tuple[int, float],
    candidates: Array,
    spoilt: Array | None,
    threads: int,
) -> bool: ...
