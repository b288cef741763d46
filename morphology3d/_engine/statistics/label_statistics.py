"""Statistics of an image under some labels, with the bits that SciPy gives them."""

from typing import Any

import numpy as np

from morphology3d._engine.base import layout, transposing
from morphology3d._engine.base.types import Array
from morphology3d._engine.statistics.lookup import Lookup
from morphology3d._kernels.statistics import label_statistics as kernel

_SUM, _MOMENTS, _SQUARES, _MINIMUM, _MAXIMUM = kernel.GOALS


class Groups:
    """The voxels of each label in `index`. Results have its shape, and are 0 for an absent one."""

    def __init__(self, values: Array, labels: Array, index: Array, *, any_order: bool) -> None:
        """Take images of one shape. Only with `any_order` is Fortran order read as it lies."""
        self._dtype = values.dtype
        axes = layout.memory_order(values) if any_order else None
        if labels.dtype.kind == "f":
            known, labels = np.unique(labels, return_inverse=True)
            labels, places = labels.reshape(values.shape), np.searchsorted(known, index)
            index = np.where(np.append(known, np.nan)[places] == index, places, -1)
        self._values, self._labels = (transposing.packed(a, axes) for a in (values, labels))
        with np.errstate(invalid="ignore"):
            held = index.astype(self._labels.dtype)
            self._is_possible = (held == index) & ((held < 0) == (index < 0))
        self._lookup = Lookup(held)

    def _table(self, goal: int, means: Array | None = None) -> Array:
        table = np.zeros((len(self._lookup.bits), 2 + self._labels.ndim))
        if means is not None:
            table[self._lookup.rows[self._is_possible], 1] = means[self._is_possible]
        if self._labels.size:
            kernel.accumulate(self._values, self._labels, self._lookup, goal, table)
        rows: Array = table.take(self._lookup.rows, axis=0)
        rows[~self._is_possible] = 0
        return np.moveaxis(rows, -1, 0)

    def sums(self) -> tuple[Array, Array]:
        """Return the counts and the sums, as float64."""
        counts, sums, *_ = self._table(_SUM)
        return counts.copy(), sums.copy()

    def moments(self) -> tuple[Array, Array]:
        """Return the sums, and for each axis the sums of the values times their index along it."""
        table = self._table(_MOMENTS)
        return table[1], table[2:]

    def squares(self) -> tuple[Array, Array]:
        """Return the counts, and the sums of the squared differences from the means."""
        counts, sums = self.sums()
        with np.errstate(invalid="ignore"):
            return counts, self._table(_SQUARES, sums / counts)[2]

    def extremes(self, *, highest: bool) -> Any:
        """Return the least or greatest values, in their own dtype. NaN is above all."""
        counts, _, voxels, *_ = self._table(_MAXIMUM if highest else _MINIMUM)
        found = np.zeros(counts.shape, self._dtype)
        found[counts > 0] = self._values.take(voxels[counts > 0].view(np.int64))
        return found
