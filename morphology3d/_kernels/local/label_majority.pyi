from morphology3d._kernels.base.types import Array

def decide(
    labels: Array,
    highest: Array,
    out: Array,
    shape: Array,
    runs: Array,
    is_signed: bool,
    threads: int,
) -> None: ...
