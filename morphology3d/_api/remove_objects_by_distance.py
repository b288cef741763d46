"""Remove objects that lie close to others."""

from __future__ import annotations

from collections.abc import Sequence

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import remove_objects_by_distance as engine
from morphology3d._engine.tiling import blockwise

__all__ = ["remove_objects_by_distance"]


@shared
def remove_objects_by_distance(
    label_image: ArrayLike,
    min_distance: float,
    *,
    priority: ArrayLike | None = None,
    p_norm: float = 2,
    spacing: float | Sequence[float] | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Array:
    """Clear objects until those that remain are more than `min_distance` apart.

    Objects take turns, from the highest priority down. Each that is still there clears all the
    others within `min_distance` of it.

    Parameters
    ----------
    label_image : array_like of int
        Labels, none negative. All voxels with one label are one object, and 0 is the background.
    min_distance : float
        The greatest distance, between the centres of two voxels, that is too close.
    priority : array_like, optional
        The priority of each label, at the index of that label. By default, its number of voxels.
        Among equals, the higher label goes first.
    p_norm : float, optional
        The order of the Minkowski distance: 1 adds the steps along the axes, 2 is Euclidean, and
        ``np.inf`` takes the longest step. It must be at least 1.
    {spacing}
    out : ndarray, optional
        Receives the result. It may be `label_image` itself.
    {workers}

    Returns
    -------
    ndarray
        `label_image` without the cleared objects.

    See Also
    --------
    remove_small_objects, keep_largest

    Examples
    --------
    >>> from morphology3d import remove_objects_by_distance
    >>> remove_objects_by_distance([1, 1, 0, 2, 0, 3], 2)
    array([1, 1, 0, 0, 0, 3])
    >>> remove_objects_by_distance([1, 1, 0, 2, 0, 3], 2, priority=[0, 1, 9, 1])
    array([0, 0, 0, 2, 0, 0])
    """
    labels = checks.as_image(label_image, "label_image")
    if labels.dtype.kind not in "iu":
        raise checks.InputValueError(
            f"label_image must be of integer dtype, not {labels.dtype}; use `label`"
        )
    distance = checks.as_non_negative(min_distance, "min_distance")
    power = checks.as_p_norm(p_norm)
    sizes = checks.as_spacing(spacing, labels.ndim)
    checks.check_out(out, labels.shape)
    table = None if priority is None else checks.as_array(priority, "priority")
    kept = engine.keep_apart(labels, distance, table, power, sizes, threads.check_workers(workers))
    return blockwise.deliver(kept, out)
