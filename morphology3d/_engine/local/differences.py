"""Top-hats, the gradient and the Laplacian, as operators for `flat.apply`.

As in scikit-image and SciPy, they are computed in the dtype of `out`, where integers wrap around.
But a flat top-hat or gradient of signed integers is exact, and saturates if `out` cannot hold it.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import flat, nonflat, saturation
from morphology3d._engine.local.problem import Step


def chain(
    image: Array, *, steps: Sequence[Step], out: Array, method: str, workers: int | None
) -> None:
    """Do as `flat.run`, also with structures, and for an `out` of any dtype."""
    if isinstance(steps[0].footprint, nonflat.Structure):
        nonflat.run(image, steps=steps, out=out, workers=workers)
    elif out.dtype == image.dtype or out.dtype == image.dtype.newbyteorder("="):
        flat.run(image, steps=steps, out=out, method=method, workers=workers)
    else:
        with np.errstate(invalid="ignore", over="ignore"):
            np.copyto(out, flat.result(image, steps, method, workers), casting="unsafe")


def _subtract(first: Array, second: Array, out: Array) -> None:
    with np.errstate(invalid="ignore", over="ignore"):
        subtract = np.logical_xor if first.dtype == second.dtype == bool else np.subtract
        subtract(first, second, out=out, casting="unsafe")


def _arithmetic(
    image: Array, steps: Sequence[Step], out: Array
) -> tuple[Callable[[Array, Array, Array], None], Array]:
    """Return how to subtract, and the array that is to hold a result of the steps until then."""
    is_flat = not isinstance(steps[0].footprint, nonflat.Structure)
    if not (is_flat and image.dtype.kind == "i" and out.dtype.kind != "b"):
        return _subtract, out
    own = image.dtype.newbyteorder("=")
    return saturation.subtract, out if out.dtype == own else layout.empty_like(image, own)


def _both(image: Array, steps: Sequence[Step], out: Array, **options: Any) -> Array:
    """Return the result of the first of two steps, and write that of the second to `out`."""
    first = layout.empty_like(image, image.dtype.newbyteorder("="))
    chain(image, steps=steps[:1], out=first, **options)
    chain(image, steps=steps[1:], out=out, **options)
    return first


def gradient(image: Array, *, steps: Sequence[Step], out: Array, **options: Any) -> None:
    """Write the gradient, given a dilation and an erosion."""
    subtract, eroded = _arithmetic(image, steps, out)
    subtract(_both(image, steps, eroded, **options), eroded, out)


def laplace(image: Array, *, steps: Sequence[Step], out: Array, **options: Any) -> None:
    """Write the Laplacian, given steps as for `gradient`. Floats round as they do in SciPy."""
    dilated = _both(image, steps, out, **options)
    with np.errstate(invalid="ignore", over="ignore"):
        np.add(dilated, out, out=out, casting="unsafe")
    _subtract(out, image, out)
    _subtract(out, image, out)


def white_tophat(image: Array, *, steps: Sequence[Step], out: Array, **options: Any) -> None:
    """Write the image less the result of the steps."""
    subtract, opened = _arithmetic(image, steps, out)
    chain(image, steps=steps, out=opened, **options)
    subtract(image, opened, out)


def black_tophat(image: Array, *, steps: Sequence[Step], out: Array, **options: Any) -> None:
    """Write the result of the steps less the image."""
    subtract, closed = _arithmetic(image, steps, out)
    chain(image, steps=steps, out=closed, **options)
    subtract(closed, image, out)
