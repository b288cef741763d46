"""Otsu's threshold, as scikit-image has it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._engine.base import checks, pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics import histogram as engine
from morphology3d.exposure import histogram

__all__ = ["threshold_otsu"]


@forwarding_other_dtypes("skimage.filters")
@shared
def threshold_otsu(
    image: ArrayLike | None = None,
    nbins: int = 256,
    *,
    hist: Any = None,
    workers: int | None = None,
) -> Any:
    """Find the threshold that leaves the most variance between the two classes [1]_.

    Parameters
    ----------
    image : array_like, optional
        The values.
    nbins : int, optional
        The number of bins for floats. Integers have one each.
    hist : array_like, or a pair of them, optional
        Counts to use in the place of the image's, and the centres of their bins.
    {workers}

    Returns
    -------
    scalar
        The foreground is ``image > threshold``. For a constant image it is that constant.

    See Also
    --------
    morphology3d.exposure.histogram

    References
    ----------
    .. [1] N. Otsu, "A threshold selection method from gray-level histograms", IEEE Transactions on
       Systems, Man, and Cybernetics 9, 1979.

    Examples
    --------
    >>> from morphology3d import filters
    >>> int(filters.threshold_otsu([1, 2, 2, 3, 8, 9, 9]))
    3
    """
    if image is not None:
        array = checks.as_array(image, "image")
        if array.ndim > 2 and array.shape[-1] in (3, 4):
            checks.warn(
                "threshold_otsu is expected to work correctly only for grayscale images; "
                f"image shape {array.shape} looks like that of an RGB image."
            )
        if not array.size:
            raise checks.InputValueError("image is empty, and so has no threshold")
        values = array.ravel("K")
        if values[0] == values[len(values) // 2] and _is_constant(values):
            return values[0]
    elif hist is None:
        raise checks.InputValueError("Either image or hist must be provided.")
    if hist is None:
        return engine.otsu(*histogram(values, nbins, workers=workers))
    counts, centres = hist if isinstance(hist, tuple | list) else (hist, np.arange(np.size(hist)))
    counts, centres = checks.as_image(counts, "hist", [1]), checks.as_image(centres, "hist", [1])
    checks.check_shape(centres, counts.shape, "the centres of hist")
    if len(used := np.flatnonzero(counts > 0)) < 2:
        raise checks.InputValueError("hist must have counts in two bins at least")
    return engine.otsu(counts[used[0] : used[-1] + 1], centres[used[0] : used[-1] + 1])


def _is_constant(values: Array) -> bool:
    return all((part == values[0]).all() for (part,) in pieces.in_step(values))
