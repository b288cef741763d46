"""The histogram, as scikit-image has it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics import histogram as engine

__all__ = ["histogram"]


@forwarding_other_dtypes("skimage.exposure")
@shared
def histogram(
    image: ArrayLike,
    nbins: int = 256,
    source_range: str = "image",
    normalize: bool = False,
    *,
    channel_axis: int | None = None,
    workers: int | None = None,
) -> tuple[Array, Array]:
    """Count the values of an image: each integer on its own, and floats in NumPy's bins.

    Parameters
    ----------
    image : array_like
        The values.
    nbins : int, optional
        The number of bins for floats.
    source_range : {"image", "dtype"}, optional
        Whether the bins span the image's values, or its dtype's: from -1 to 1 for floats.
    normalize : bool, optional
        Divide the counts by their sum.
    channel_axis : int, optional
        An axis whose entries are counted apart, in the same bins.
    {workers}

    Returns
    -------
    counts : ndarray
        With a row for each channel, if there are any.
    centres : ndarray
        The centres of the bins.

    See Also
    --------
    morphology3d.filters.threshold_otsu

    Examples
    --------
    >>> from morphology3d import exposure
    >>> exposure.histogram([3, 5, 5])
    (array([1, 0, 2]), array([3, 4, 5]))
    """
    array, workers = checks.as_array(image, "image"), threads.check_workers(workers)
    checks.check_choice(source_range, ("image", "dtype"), "source_range")
    if array.ndim == 3 and array.shape[-1] < 4 and channel_axis is None:
        checks.warn("This might be a color image. Pass channel_axis to count each channel apart.")
    channels = [array] if channel_axis is None else _channels(array, channel_axis)
    if array.dtype.kind in "iu":
        span = _span(array, source_range, is_shared=len(channels) > 1)
        found = [engine.of_integers(engine.as_row(part), span, workers) for part in channels]
    else:
        edges = _edges(array, checks.as_count(nbins, "nbins", 1), source_range)
        found = [
            engine.of_floats(part.astype(edges.dtype, copy=False), edges, workers)
            for part in channels
        ]
    counts = [part / part.sum() if normalize else part for part, _ in found]
    return counts[0] if channel_axis is None else np.stack(counts), found[0][1]


def _channels(image: Array, axis: Any) -> list[Array]:
    if not -image.ndim <= checks.as_integer(axis, "channel_axis") < image.ndim or not image.size:
        raise checks.InputValueError(f"channel_axis {axis} does not suit the shape {image.shape}")
    return [np.atleast_1d(part) for part in np.moveaxis(image, axis, 0)]


def _span(image: Array, source_range: str, *, is_shared: bool) -> tuple[int, int] | None:
    if source_range == "dtype":
        return np.iinfo(image.dtype).min, np.iinfo(image.dtype).max
    if not image.size:
        raise checks.InputValueError("image is empty, and so has no range")
    return (int(image.min()), int(image.max())) if is_shared else None


def _edges(image: Array, bins: int, source_range: str) -> Array:
    if bins > engine.MAX_BINS:
        raise checks.InputValueError(f"nbins must be at most 2**24, not {bins}")
    span = None if source_range == "image" else (0, 1) if image.dtype == bool else (-1, 1)
    return engine.edges_for(image.astype(np.uint8) if image.dtype == bool else image, bins, span)
