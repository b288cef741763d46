"""Replace values by a table, as scikit-image does."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics import lookup
from morphology3d._engine.tiling import blockwise

__all__ = ["map_array"]


@shared
def map_array(
    input_arr: ArrayLike,
    input_vals: ArrayLike,
    output_vals: ArrayLike,
    out: Array | None = None,
    *,
    workers: int | None = None,
) -> Array:
    """Replace each label by the value that goes with it, and any other by 0.

    Parameters
    ----------
    input_arr : array_like of int
        The labels, which may be of any size.
    input_vals, output_vals : array_like
        Some labels, and a value for each. Of repeated labels, the last counts.
    out : ndarray, optional
        Where to write the result.
    {workers}

    Returns
    -------
    ndarray
        In the dtype of `output_vals`.

    See Also
    --------
    morphology3d.segmentation.relabel_sequential

    Examples
    --------
    >>> from morphology3d import util
    >>> util.map_array([7, 7, 9, 4], [7, 9], [0.5, 2])
    array([0.5, 0.5, 2. , 0. ])
    """
    labels, workers = checks.as_array(input_arr, "input_arr"), threads.check_workers(workers)
    if labels.dtype.kind not in "iu":
        raise checks.InputTypeError(f"The dtype of input_arr should be integer, not {labels.dtype}")
    old = checks.as_image(input_vals, "input_vals", [1])
    new = checks.as_image(output_vals, "output_vals", [1])
    if len(new) < len(old):
        raise checks.HazardError(f"output_vals has {len(new)} values for {len(old)} labels")
    checks.check_out(out, labels.shape)
    new = new[: len(old)].astype(new.dtype if out is None else out.dtype, copy=False)
    result = lookup.mapped(np.atleast_1d(labels), old, new, workers)
    return blockwise.deliver(result if labels.ndim else result.reshape(()), out)
