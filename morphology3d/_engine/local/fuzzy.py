"""The arithmetic of the filters, as operators for `blockwise.apply`. Integers never wrap around."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import flat, saturation
from morphology3d._engine.local.problem import Step


class Pair(NamedTuple):
    """Two chains of steps, the first giving higher values, and the method that runs them."""

    upper: Sequence[Step]
    lower: Sequence[Step]
    method: str

    def in_pieces(self, image: Array, out: Array, workers: int | None) -> Iterator[list[Array]]:
        """Yield matching pieces of the image, of what each chain makes of it, and of `out`."""
        upper = flat.result(image, self.upper, self.method, workers)
        lower = flat.result(image, self.lower, self.method, workers)
        return pieces.in_step(image, upper, lower, out)


def spread_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return the dtype that holds the distance between any two values of `dtype`."""
    return np.dtype(f"u{dtype.itemsize}") if dtype.kind == "i" else dtype


def real_dtype(dtype: np.dtype[Any]) -> np.dtype[Any]:
    """Return float32 if it holds every value of `dtype`, and else float64."""
    return np.promote_types(dtype, np.float32)


def spread(image: Array, *, pair: Pair, out: Array, workers: int | None) -> None:
    """Write upper - lower."""
    # The method may refuse either chain, so the one that writes to `out` goes last.
    lower = flat.result(image, pair.lower, pair.method, workers)
    upper = out.view(image.dtype.newbyteorder("="))
    flat.run(image, steps=pair.upper, out=upper, method=pair.method, workers=workers)
    if image.dtype.kind == "i":  # the difference wraps to the very bits that `out` reads unsigned
        np.subtract(np.maximum(upper, lower, out=upper), lower, out=upper)
    else:
        saturation.subtract(upper, lower, upper)


def least_gap(image: Array, *, pair: Pair, out: Array, workers: int | None) -> None:
    """Write min(image - lower, upper - image)."""
    for values, upper, lower, gap in pair.in_pieces(image, out, workers):
        saturation.subtract(values, lower, gap)
        saturation.subtract(upper, values, upper)
        np.minimum(gap, upper, out=gap)


def mean(image: Array, *, pair: Pair, out: Array, workers: int | None) -> None:
    """Write (upper + lower) / 2."""
    with np.errstate(invalid="ignore", over="ignore"):
        for _, upper, lower, middle in pair.in_pieces(image, out, workers):
            np.add(upper, lower, out=middle, dtype=out.dtype)
            middle[...] /= 2
            if image.dtype.kind == "f" and (overflowed := np.isinf(middle)).any():
                middle[overflowed] = upper[overflowed] / 2 + lower[overflowed] / 2


def enhance(image: Array, *, pair: Pair, out: Array, workers: int | None) -> None:
    """Write max(image + (image - lower) - (upper - image), 0)."""
    with np.errstate(invalid="ignore", over="ignore"):
        for values, upper, lower, sharp in pair.in_pieces(image, out, workers):
            np.subtract(values, lower, out=sharp, dtype=out.dtype)
            sharp[...] += values
            sharp[...] -= np.subtract(upper, values, dtype=out.dtype)
            np.maximum(sharp, 0, out=sharp)
