"""Morphology of label images, in which gray morphology would mix the labels up."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._dropin.hints import stays_lazy
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import metric
from morphology3d._engine.footprints import balls
from morphology3d._engine.sizes import label_closing as closing_engine
from morphology3d._engine.sizes import label_dilation as engine
from morphology3d._engine.tiling import blockwise

__all__ = ["label_closing", "label_dilation", "label_erosion", "label_opening"]


@stays_lazy
@shared
def label_dilation(
    labels: ArrayLike,
    radius: float,
    *,
    spacing: ArrayLike | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Any:
    """Grow each label into the background by up to `radius`.

    Labelled voxels do not change. A background voxel takes the nearest label, or the lowest of
    those that are equally near.

    Parameters
    ----------
    labels : array_like of int
        Any number of dimensions, any integer type and values. Zero is the background. What lies
        beyond the edges is ignored.
    radius : float
        In the units of `spacing`. A voxel at exactly this distance is within it.
    {spacing}
    out : ndarray, optional
        An array of the same shape for the result. It may be `labels` itself.
    {workers}

    Returns
    -------
    ndarray
        Of the same shape and type as `labels`; or `out`, if given.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.label_dilation([7, 0, 0, 0, 4, 0, 0, 0], 2)
    array([7, 7, 4, 4, 4, 4, 4, 0])
    """
    return _apply(engine.dilate, labels, radius, spacing, out, workers)


@stays_lazy
def label_erosion(
    labels: ArrayLike,
    radius: float,
    *,
    spacing: ArrayLike | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Any:
    """Shrink each label by `radius`, from the background and from other labels alike.

    A voxel keeps its label if every voxel within the radius has it too, and is zero otherwise.

    Parameters
    ----------
    labels, radius, spacing, out, workers
        As for `label_dilation`.

    Returns
    -------
    ndarray
        Of the same shape and type as `labels`; or `out`, if given.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.label_erosion([7, 7, 7, 4, 4, 4, 0], 1)
    array([7, 7, 0, 0, 4, 0, 0])
    """
    return _apply(engine.erode, labels, radius, spacing, out, workers)


@stays_lazy
def label_opening(
    labels: ArrayLike,
    radius: float,
    *,
    spacing: ArrayLike | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Any:
    """Erode, then dilate: remove the parts of each label that the ball does not fit into.

    This equals `isotropic_opening` of each label on its own. No voxel changes to another label.

    Parameters
    ----------
    labels, radius, spacing, out, workers
        As for `label_dilation`.

    Returns
    -------
    ndarray
        Of the same shape and type as `labels`; or `out`, if given.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.label_opening([7, 7, 7, 4, 4, 0, 5, 5, 5], 1)
    array([7, 7, 7, 0, 0, 0, 5, 5, 5])
    """
    return _apply(engine.open_each, labels, radius, spacing, out, workers, steps=2)


@stays_lazy
def label_closing(
    labels: ArrayLike,
    radius: float,
    *,
    spacing: ArrayLike | None = None,
    out: Array | None = None,
    workers: int | None = None,
) -> Any:
    """Close each label on its own: fill the gaps in it that the ball does not fit into.

    A background voxel goes to the label whose `isotropic_closing` holds it; of several, to the
    nearest, and then to the lowest. Labelled voxels do not change, and gaps between different
    labels stay open. The cost follows the boxes around the labels, widened by the radius.

    Parameters
    ----------
    labels, radius, spacing, out, workers
        As for `label_dilation`.

    Returns
    -------
    ndarray
        Of the same shape and type as `labels`; or `out`, if given.

    Examples
    --------
    >>> import morphology3d as m3
    >>> m3.label_closing([7, 0, 7, 0, 4, 0, 0, 4], 1)
    array([7, 7, 7, 0, 4, 4, 4, 4])
    """
    return _apply(closing_engine.close_each, labels, radius, spacing, out, workers, steps=2)


def _apply(
    operator: Callable[..., None],
    labels: Any,
    radius: float,
    spacing: Any,
    out: Array | None,
    workers: int | None,
    steps: int = 1,
) -> Any:
    labels = checks.as_local_image(labels, "labels")
    checks.check_not_float(labels, "labels")
    grid = metric.of(metric.checked_spacing(spacing, labels.ndim), nominal=True)
    ball = balls.within(checks.as_radius(radius), grid, labels.shape)
    reach = tuple([steps * voxels for voxels in ball.reach])
    return blockwise.apply(
        functools.partial(operator, ball=ball),
        labels,
        halo=blockwise.Halo(reach, (False,) * labels.ndim),
        dtype=labels.dtype,
        out=out,
        workers=workers,
    )
