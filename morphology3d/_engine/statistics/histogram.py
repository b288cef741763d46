"""Histograms as scikit-image makes them, and Otsu's threshold."""

from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout, ordering, threads, transposing
from morphology3d._engine.base.types import Array
from morphology3d._kernels.statistics import histogram as kernel

_SECONDS_PER_VOXEL = 1e-9
_FEW_BINS = 2**12  # of which four copies stay in the cache
_MANY_BYTES = 2**21
MAX_BINS = 2**24


def as_row(image: Array) -> Array:
    """Return the values in any order, as the kernels read them."""
    return transposing.packed(image, layout.memory_order(image)).reshape(-1)


def _tables(values: Array, bins: int, workers: int | None) -> Array:
    team = min(
        threads.threads_for(workers, values.size * _SECONDS_PER_VOXEL), 1 + values.size // bins
    )
    return np.zeros((team, 4 if bins <= _FEW_BINS else 1, bins + 8), np.int64)


def of_integers(
    values: Array, span: tuple[int, int] | None, workers: int | None
) -> tuple[Array, Array]:
    """Return the count of each integer, and those: within `span`, or else the image's range."""
    is_trimmed = span is None and values.itemsize == 1  # which saves the search for the ends
    if span is None:
        limits = np.iinfo(values.dtype)
        span = (limits.min, limits.max) if is_trimmed else (int(values.min()), int(values.max()))
    bins = span[1] - span[0] + 1
    checks.check_buildable(bins, "a histogram with a bin for each integer", "pass floats")
    counts = _count(values.view(ordering.key_dtype(values.dtype)), span[0] % 2**64, bins, workers)
    centres = np.arange(span[0], span[1] + 1)
    used = slice(*np.flatnonzero(counts)[[0, -1]] + (0, 1)) if is_trimmed else slice(None)
    return counts[used], centres[used]


def _count(bits: Array, lowest: int, bins: int, workers: int | None) -> Array:
    if bits.itemsize == 1 and bits.size >= _MANY_BYTES and bits.ctypes.data % 2 == 0:
        # Two neighbours at a time, in a table of which an image uses little.
        pairs = _count(bits[: bits.size & -2].view(np.uint16), 0, 2**16, workers).reshape(256, 256)
        counts: Array = pairs.sum(axis=0) + pairs.sum(axis=1)
        counts[bits[-1]] += bits.size % 2
        return np.roll(counts, -(lowest % 256))[:bins]
    tables = _tables(bits, bins, workers)
    kernel.count_integers(bits, lowest, tables)
    total: Array = tables.sum(axis=(0, 1))[:bins]
    return total


def edges_for(values: Array, bins: Any, span: tuple[Any, Any] | None) -> Array:
    """Return NumPy's edges for floats: within `span`, or from the least to the greatest."""
    ends = np.array([values.min(), values.max()], values.dtype) if values.size else values
    if span is None and not np.isfinite(ends).all():
        raise checks.InputValueError("image holds NaN or infinity, so its range is not finite")
    try:
        return np.histogram_bin_edges(ends, bins, span)
    except ValueError as error:
        raise checks.InputValueError(f"nbins does not suit the image: {error}") from None


def of_floats(values: Array, edges: Array, workers: int | None) -> tuple[Array, Array]:
    """Return the counts between evenly spaced `edges`, and the bins' centres."""
    bins, row = len(edges) - 1, as_row(values)
    tables = _tables(row, bins, workers)
    kernel.count_reals(row, edges.astype(row.dtype), tables)
    return tables.sum(axis=(0, 1))[:bins], (edges[:-1] + edges[1:]) / 2.0


def otsu(counts: Array, centres: Array) -> Any:
    """Return the centre after which a cut leaves the most variance between the two classes.

    As in scikit-image, the counts are summed in float32, from each end.
    """
    counts = counts.astype(np.float32)
    masses = counts * centres
    below, above = np.cumsum(counts)[:-1], np.cumsum(counts[::-1])[-2::-1]
    gap = np.cumsum(masses)[:-1] / below - np.cumsum(masses[::-1])[-2::-1] / above
    return centres[np.argmax(below * above * gap**2)]
