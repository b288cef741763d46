"""The boxes of labels, with the signature of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._engine.base import checks, threads
from morphology3d._engine.statistics import find_objects as boxes
from morphology3d.ndimage._docstrings import shared

__all__ = ["find_objects"]

_or_scipy = forwarding_other_dtypes("scipy.ndimage")


@_or_scipy
@shared
def find_objects(
    input: ArrayLike,
    max_label: int = 0,
    *,
    workers: int | None = None,
) -> Any:
    """Find the box around each label.

    Parameters
    ----------
    input : array_like of int
        The labels. Those below 1 are left out.
    max_label : int, optional
        The last label to look for. By default, the highest.
    {workers}

    Returns
    -------
    list of tuple of slice
        An entry for each label from 1: None if it is absent.

    See Also
    --------
    label, morphology3d.label_properties

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.find_objects([0, 1, 1, 3])
    [(slice(1, 3, None),), None, (slice(3, 4, None),)]
    """
    labels = checks.as_array(input, "input")
    count = max(checks.as_integer(max_label, "max_label"), 0)
    threads.check_workers(workers)
    if labels.dtype.kind == "f":
        if not count:
            raise checks.InputTypeError("input is of floats; pass integers, or max_label")
        labels = labels.astype(np.intp)
    if not labels.size:
        return [None] * count
    found = boxes.slices(np.atleast_1d(labels), count or None, workers)
    return found if labels.ndim else [box and () for box in found]
