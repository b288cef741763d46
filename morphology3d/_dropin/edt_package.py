"""Stand in for `edt.edt` and `edt.edtsq`, wherever float32 holds every square exactly."""

from typing import Any

import numpy as np

from morphology3d._dropin.same_answers import quicker
from morphology3d._dropin.same_answers.call import Call, answers, image_of, refuse_if
from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map, metric


def edtsq(
    data: Any,
    anisotropy: Any = None,
    black_border: bool = False,
    order: str = "K",
    parallel: int = 1,
) -> Array:
    """Return the square of the distance from each voxel to one of another value; 0 on zeros."""
    labels = checks.as_image(data, "data", (2, 3))
    refuse_if(np.ndim(anisotropy) == 0 and anisotropy is not None, "anisotropy is no sequence")
    sizes = checks.as_spacing(anisotropy, labels.ndim, "anisotropy")
    grid = metric.dyadic(sizes)
    refuse_if(not all(size.is_integer() for size in sizes), "anisotropy is not whole")
    if grid is None or grid.dtype(tuple([n + 2 for n in labels.shape])) != np.float32:
        raise checks.RefusalError("float32 does not hold the squares")
    mask = layout.as_mask(labels)
    if labels.dtype == bool or (labels.dtype.kind == "u" and labels.max() <= 1):
        squares = distance_map.squares_to(False, mask, grid, None)
    else:
        squares = distance_map.squares_to_other_label(labels, grid, np.inf, None)
        np.copyto(squares, 0, where=~mask)
    for axis, side in enumerate(labels.shape if black_border else ()):
        steps = np.minimum(np.arange(1, side + 1), np.arange(side, 0, -1)) * sizes[axis]
        walls = np.square(steps, dtype=np.float32).reshape(-1, *[1] * (labels.ndim - 1 - axis))
        np.minimum(squares, walls, out=squares)
    return squares


def edt(
    data: Any,
    anisotropy: Any = None,
    black_border: bool = False,
    order: str = "K",
    parallel: int = 1,
) -> Array:
    """Return the roots of `edtsq`."""
    return distance_map.roots(edtsq(data, anisotropy, black_border), 1, np.float32, None)


@answers("edt", "edt edtsq")
def _as_the_package(call: Call) -> Any:
    labels = image_of(call, native_order=True)
    quicker.leave_small(call, 4096)
    refuse_if(
        labels.dtype.kind == "f" or not labels.flags.writeable, "data is floats, or read-only"
    )
    own = "C" if labels.flags.c_contiguous else "F" if labels.flags.f_contiguous else "K"
    refuse_if(call["order"] not in ("K", None, own), "order is not the array's own")
    refuse_if(not call["black_border"] and quicker.is_constant(labels), "data has one value")
    return call.run()
