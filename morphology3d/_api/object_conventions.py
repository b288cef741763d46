"""scikit-image's conventions for removing objects, which hold in memory and chunk by chunk."""

import math
from typing import Any

from morphology3d._engine.base import checks, neighbours
from morphology3d._engine.base.types import Array, Shape

DEFAULT_MAX_SIZE = 64


def adjacency(ar: Any, connectivity: int) -> Array:
    """Check the image of a removal by size, and return the offsets of a voxel's neighbours."""
    checks.check_not_float(ar, "ar")
    return neighbours.around(ar.shape, checks.as_non_negative(connectivity, "connectivity"))


def smallest_kept(old: int | None, old_name: str, max_size: int) -> float:
    """Return the size of the smallest component to keep, from the old or the new argument."""
    largest = checks.as_real(max_size, "max_size")
    if old is not None and largest != DEFAULT_MAX_SIZE:
        raise checks.InputValueError(f"pass either {old_name} or max_size, not both")
    limit = largest if old is None else checks.as_real(old, old_name)
    if limit != limit:
        raise checks.InputValueError(
            f"{'max_size' if old is None else old_name} is NaN; pass a size in voxels"
        )
    return float(limit // 1 + 1 if old is None and math.isfinite(limit) else limit)


def check_labels(lowest: int, highest: int, smallest: float, labeller: str) -> None:
    """Refuse negative labels, and warn of a mask that is stored as integers."""
    if lowest < 0 and smallest > 1:
        raise checks.InputValueError(
            f"ar holds negative labels; pass it through `{labeller}` first"
        )
    if highest == 1 and smallest > 1:
        checks.warn(
            "Only one label was provided to `remove_small_objects`, so all its voxels count "
            "as one object. Did you mean to use a boolean array?"
        )


def warn_unless_mask(ar: Any) -> None:
    """Warn of labels, whose holes are filled as those of a mask."""
    if ar.dtype != bool:
        checks.warn(
            "Any labeled images will be returned as a boolean array. "
            "Did you mean to use a boolean array? Then pass `ar != 0`."
        )


def border_depth(buffer_size: int, shape: Shape) -> int:
    """Return how many layers make up the border for `clear_border`."""
    layers = checks.as_count(buffer_size, "buffer_size")
    if 0 < min(shape) <= layers:
        raise checks.InputValueError(
            f"buffer_size must be less than every side of labels, {shape}; got {layers}"
        )
    return layers + 1


def check_inside(mask: Any, shape: Shape) -> None:
    """Refuse a mask that cannot give the border for `clear_border`."""
    if mask.dtype != bool:
        raise checks.InputTypeError(f"mask has dtype {mask.dtype}; pass a bool array")
    checks.check_shape(mask, shape, "mask")
