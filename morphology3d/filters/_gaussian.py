"""The Gaussian filter, as scikit-image has it."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks, lazy
from morphology3d._engine.base.types import Array
from morphology3d.ndimage import gaussian_filter

__all__ = ["gaussian"]


@stays_lazy
@forwarding_other_dtypes("skimage.filters")
@shared
def gaussian(
    image: ArrayLike,
    sigma: Any = 1.0,
    *,
    mode: str = "nearest",
    cval: float = 0,
    preserve_range: bool = False,
    truncate: float = 4.0,
    channel_axis: int | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Any:
    """Smooth an image with a Gaussian, as floats.

    Parameters
    ----------
    {image}
    sigma : float or sequence of float, optional
        The standard deviation along each axis, in voxels.
    mode : {"nearest", "reflect", "constant", "mirror", "wrap"}, optional
        How the image goes on beyond its edges.
    cval : scalar, optional
        The value beyond the edges in the mode "constant".
    preserve_range : bool, optional
        Keep the values of integers. By default their dtype's range is scaled to 1.
    truncate : float, optional
        At how many standard deviations the weights end.
    channel_axis : int, optional
        An axis that is not smoothed.
    {out, workers}

    Returns
    -------
    ndarray
        Of float32 for an image of float32 or float16, and else of float64.

    See Also
    --------
    morphology3d.ndimage.gaussian_filter

    Examples
    --------
    >>> import numpy as np
    >>> from morphology3d import filters
    >>> filters.gaussian(np.uint8([0, 0, 255, 0, 0])).round(2)
    array([0.05, 0.24, 0.4 , 0.24, 0.05])
    """
    array = checks.as_local_image(image)
    if (checks.as_array(sigma, "sigma") < 0).any():
        raise checks.InputValueError(f"Sigma values less than zero are not valid; got {sigma}")
    if channel_axis is not None:
        sigma = list(sigma) if np.iterable(sigma) else [sigma] * (array.ndim - 1)
        if len(sigma) < array.ndim:
            sigma.insert(checks.as_integer(channel_axis, "channel_axis") % array.ndim, 0)
    checks.check_out(out, array.shape)
    if out is not None and out.dtype.kind != "f":
        raise checks.InputValueError(f"dtype of `out` must be float; got {out.dtype}")
    dtype = np.float32 if array.dtype.kind == "f" and array.dtype.itemsize < 8 else np.float64
    if array.dtype.kind in "iu" and not preserve_range:
        from skimage.util import img_as_float

        is_lazy = lazy.is_lazy(array)
        array = array.map_blocks(img_as_float, dtype=dtype) if is_lazy else img_as_float(array)
    elif array.dtype.char == "e":
        array = array.astype(dtype)
    output = dtype if out is None else out
    return gaussian_filter(array, sigma, 0, output, mode, cval, truncate, workers=workers)
