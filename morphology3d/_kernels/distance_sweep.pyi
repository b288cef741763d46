from morphology3d._engine.types import Array

def sweep(
    flags: Array, squares: Array, weight: float, site: bool, walls: bool, fresh: bool, threads: int
) -> None: ...
