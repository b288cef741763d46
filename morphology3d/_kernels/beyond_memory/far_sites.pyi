from morphology3d._kernels.base.types import Array

class Sites:
    def __init__(
        self, squares: Array, names: Array | None, positions: Array, groups: Array
    ) -> None: ...

def depths(mask: Array, out: Array, backwards: bool) -> None: ...
def extend(
    sites: Sites, weight: float, slack: float, out: Array, out_names: Array | None
) -> None: ...
