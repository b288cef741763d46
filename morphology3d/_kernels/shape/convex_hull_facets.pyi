from morphology3d._kernels.base.types import Array

MAX_POINTS: int
MAX_COORDINATE: int
FACET_WORDS: int

def hull(points: Array, facets: Array, is_corner: Array) -> int: ...
