"""What SciPy's distance transforms share: each result is returned, filled in, or left out."""

from typing import Any

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array, Shape
from morphology3d.ndimage._arguments import ArgumentError


class Outputs:
    """The distances and indices that a call asks for, and the arrays that it supplies for them."""

    def __init__(
        self,
        shape: Shape,
        dtype: type,
        return_distances: bool,
        return_indices: bool,
        distances: Array | None,
        indices: Array | None,
    ) -> None:
        if not (return_distances or return_indices):
            raise ArgumentError("at least one of return_distances/return_indices must be True")
        _check(distances, return_distances, shape, dtype, "distances")
        _check(indices, return_indices, (len(shape), *shape), np.int32, "indices")
        if return_indices and max(shape) > 2**31:
            raise checks.InputValueError(
                "indices are int32, so no axis of input may be longer than 2**31"
            )
        self._distances = distances
        self._returns_indices = return_indices and indices is None
        # For the transform to fill, unless it is None.
        self.indices = (
            np.empty((len(shape), *shape), np.int32) if self._returns_indices else indices
        )

    def returned(self, distances: Array | None) -> Any:
        """Deliver the distances, if asked for. Return the results that had no array supplied."""
        if self._distances is not None:
            self._distances[...], distances = distances, None
        if not self._returns_indices:
            return distances
        return self.indices if distances is None else (distances, self.indices)


def _check(out: Array | None, is_asked_for: bool, shape: Shape, dtype: type, name: str) -> None:
    if out is not None and not is_asked_for:
        raise ArgumentError(f"return_{name} must be True if {name} is supplied")
    if isinstance(out, np.ndarray) and (out.shape != shape or out.dtype.type is not dtype):
        raise ArgumentError(
            f"{name} array must be {dtype.__name__} of shape {shape}, "
            f"not {out.dtype} of shape {out.shape}"
        )
    checks.check_out(out, shape, name)
