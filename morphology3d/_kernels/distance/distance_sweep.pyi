from morphology3d._kernels.base.types import Array

def sweep(
    flags: Array, squares: Array, weight: float, site: bool, walls: bool, fresh: bool, threads: int
) -> None: ...
