"""Statistics per label with the signatures, and the bits, of `scipy.ndimage`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._dropin.handing_on import forwarding_other_dtypes
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics.label_statistics import Groups
from morphology3d.ndimage._docstrings import shared

__all__ = [
    "center_of_mass",
    "maximum",
    "mean",
    "minimum",
    "standard_deviation",
    "sum",
    "sum_labels",
    "variance",
]

_or_scipy = forwarding_other_dtypes("scipy.ndimage")


@_or_scipy
@shared
def sum_labels(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Add up the values under each label.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: 0 for one that is absent.

    See Also
    --------
    mean, morphology3d.label_properties

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.sum_labels([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([ 4., 14.])
    """
    group = _group(input, labels, index)
    return group.sums()[1] if isinstance(group, Groups) else group.sum()


@_or_scipy
@shared
def sum(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Do as `sum_labels`, under its old name.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: 0 for one that is absent.

    See Also
    --------
    sum_labels

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.sum([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([ 4., 14.])
    """
    return sum_labels(input, labels, index)


@_or_scipy
@shared
def mean(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Take the mean of the values under each label.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: NaN for one that is absent.

    See Also
    --------
    sum_labels, variance

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.mean([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([2., 7.])
    """
    group = _group(input, labels, index)
    count, total = group.sums() if isinstance(group, Groups) else (group.size, group.sum())
    return total / np.asarray(count, np.float64)


@_or_scipy
@shared
def variance(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Take the mean squared difference from the mean, under each label.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: NaN for one that is absent.

    See Also
    --------
    standard_deviation, mean

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.variance([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([1., 4.])
    """
    group = _group(input, labels, index)
    if isinstance(group, Groups):
        counts, squares = group.squares()
        return squares / counts
    return np.square(group - group.mean()).sum() / np.asarray(group.size, np.float64)


@_or_scipy
@shared
def standard_deviation(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Take the root of the `variance` under each label.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: NaN for one that is absent.

    See Also
    --------
    variance

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.standard_deviation([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([1., 2.])
    """
    return np.sqrt(variance(input, labels, index))


@_or_scipy
@shared
def minimum(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the least value under each label.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: 0 for one that is absent.

    See Also
    --------
    maximum

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.minimum([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([1, 5])
    """
    group = _group(input, labels, index, any_order=True)
    return group.extremes(highest=False) if isinstance(group, Groups) else group.min()


@_or_scipy
@shared
def maximum(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the greatest value under each label.

    Parameters
    ----------
    {groups}

    Returns
    -------
    scalar or ndarray
        A value for each label of `index`: 0 for one that is absent.

    See Also
    --------
    minimum

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> ndi.maximum([1, 3, 5, 9], [1, 1, 2, 2], [1, 2])
    array([3, 9])
    """
    group = _group(input, labels, index, any_order=True)
    return group.extremes(highest=True) if isinstance(group, Groups) else group.max()


@_or_scipy
@shared
def center_of_mass(input: ArrayLike, labels: ArrayLike | None = None, index: Any = None) -> Any:
    """Find the mean position under each label, weighted by the values.

    Parameters
    ----------
    {groups}

    Returns
    -------
    tuple, or list of tuples
        The coordinates, for each label of `index`: NaN for one that has no mass.

    See Also
    --------
    morphology3d.label_properties

    Examples
    --------
    >>> from morphology3d import ndimage as ndi
    >>> [float(x) for (x,) in ndi.center_of_mass([1, 3, 5, 5], [1, 1, 2, 2], [1, 2])]
    [0.75, 2.5]
    """
    values = checks.as_image(input, "input")
    if np.ndim(index) and isinstance(group := _group(values, labels, index), Groups):
        total, moments = group.moments()
        return [tuple(centre) for centre in (moments / total).T]
    return _centre_of(values, None if labels is None else _chosen(_both(values, labels)[1], index))


def _both(input: Any, labels: Any) -> tuple[Array, Array]:
    values, owners = checks.as_array(input, "input"), checks.as_array(labels, "labels")
    if values.shape == owners.shape:
        return values, owners
    try:
        shape = np.broadcast_shapes(values.shape, owners.shape)
    except ValueError:
        raise checks.InputValueError(
            f"labels has shape {owners.shape}, which does not broadcast with {values.shape}"
        ) from None
    return np.broadcast_to(values, shape), np.broadcast_to(owners, shape)


def _chosen(labels: Array, index: Any) -> Array:
    mask: Array = labels > 0 if index is None else labels == index
    return mask


def _group(input: Any, labels: Any, index: Any, *, any_order: bool = False) -> Groups | Array:
    """Return the groups of an array of labels, or else the values of the only one."""
    if labels is None:
        return checks.as_array(input, "input")
    values, owners = _both(input, labels)
    if index is None or not (wanted := checks.as_array(index, "index")).ndim:
        chosen: Array = values[_chosen(owners, index)]
        return chosen
    return Groups(np.atleast_1d(values), np.atleast_1d(owners), wanted, any_order=any_order)


def _centre_of(values: Array, mask: Array | None) -> tuple[Any, ...]:
    """SciPy adds one group by pairs. Only for small integers is any order as good."""
    if (
        values.dtype.kind != "f"
        and values.itemsize <= 2
        and values.size * max(values.shape) < 2**37
    ):
        groups = Groups(
            values, values != 0 if mask is None else mask, np.array([1]), any_order=False
        )
        total, moments = groups.moments()
        return tuple(moments[:, 0] / total[0])
    grids = np.indices(values.shape, sparse=True) if mask is None else np.nonzero(mask)
    values = values if mask is None else values[mask]
    total = values.sum()
    return tuple([(values * grid.astype(np.float64)).sum() / total for grid in grids])
