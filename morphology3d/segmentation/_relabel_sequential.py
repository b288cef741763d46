"""Number labels without gaps, as scikit-image does."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics import find_objects, lookup

__all__ = ["relabel_sequential"]


@shared
def relabel_sequential(
    label_field: ArrayLike, offset: int = 1, *, workers: int | None = None
) -> tuple[Array, Any, Any]:
    """Renumber the labels from `offset` on, in their order and without gaps. Zero stays.

    Parameters
    ----------
    label_field : array_like of int
        The labels, none of them negative.
    offset : int, optional
        The first new label.
    {workers}

    Returns
    -------
    labels : ndarray
        In the image's dtype, or a wider one if that is needed.
    forward, inverse : ArrayMap
        scikit-image's maps from the old labels to the new, and back.

    See Also
    --------
    morphology3d.util.map_array

    Examples
    --------
    >>> from morphology3d import segmentation
    >>> labels, forward, inverse = segmentation.relabel_sequential([0, 40, 7, 7])
    >>> labels, int(inverse[2])
    (array([0, 2, 1, 1]), 40)
    """
    from skimage.util._map_array import ArrayMap

    labels, workers = checks.as_array(label_field, "label_field"), threads.check_workers(workers)
    if not 0 < checks.as_real(offset, "offset") < 2**62:
        raise checks.InputValueError(f"Offset must be strictly positive, not {offset}")
    if labels.dtype.kind not in "iu":
        raise checks.InputTypeError(f"label_field must have an integer dtype, not {labels.dtype}")
    row = np.atleast_1d(labels)
    old = find_objects.present(row, workers)
    if old.size and old[0] < 0:
        raise checks.InputValueError("Cannot relabel array that contains negative values.")
    new = np.arange(int(offset), int(offset) + len(old))
    if not (row.size and row.flat[0] and row.all()):
        old, new = np.insert(old, 0, 0), np.insert(new, 0, 0)
    needed = np.min_scalar_type(new[-1])
    fits = needed.itemsize <= old.itemsize and new[-1] < np.iinfo(old.dtype).max
    new = new.astype(old.dtype if fits else needed)
    result = lookup.mapped(row, old, new, workers)
    return result if labels.ndim else result.reshape(()), ArrayMap(old, new), ArrayMap(new, old)
