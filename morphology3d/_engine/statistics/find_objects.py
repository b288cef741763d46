"""The boxes of labels, and which labels there are."""

import numpy as np

from morphology3d._engine.base import checks, layout, pieces, threads, transposing
from morphology3d._engine.base.types import Array
from morphology3d._kernels.statistics import find_objects as kernel

_SECONDS_PER_BYTE = 0.1e-9
_FIRST_GUESS = 2**14  # labels, so that most images need no pass to find the highest
_VOXELS_PER_ROW = 64  # a thread's own table must not cost more than its share of the image


def boxes(labels: Array, count: int | None, workers: int | None) -> tuple[Array, Array]:
    """Return the starts and stops of the labels from 1 to `count`, or else to the highest.

    An absent label has stops of 0.
    """
    axes = layout.memory_order(labels)
    values = transposing.packed(labels, axes)
    table, highest = _table(values, count or min(values.size, _FIRST_GUESS), workers)
    if count is None and highest > len(table):
        table, _ = _table(values, highest, workers)
    table = table[: count or highest, layout.inverse(axes)]
    return np.array(labels.shape, np.intp) - table[..., 0], table[..., 1]


def _table(values: Array, rows: int, workers: int | None) -> tuple[Array, int]:
    checks.check_buildable(rows, "a table of all labels", "use relabel_sequential first")
    team = threads.threads_for(workers, values.nbytes * _SECONDS_PER_BYTE)
    team = min(team, 1 + values.size // (_VOXELS_PER_ROW * rows))
    tables = np.zeros((team, rows, values.ndim, 2), np.intp)
    highest = kernel.find(values, tables)
    for other in tables[1:, :highest]:
        np.maximum(tables[0, :highest], other, out=tables[0, :highest])
    return tables[0], highest


def slices(labels: Array, count: int | None, workers: int | None) -> list[tuple[slice, ...] | None]:
    """Return the `boxes` as SciPy does."""
    return kernel.as_slices(*boxes(labels, count, workers))


def present(labels: Array, workers: int | None) -> Array:
    """Return the labels but 0 that occur, rising, in the image's dtype. A bool counts as uint8."""
    values = transposing.packed(labels, layout.memory_order(labels)).reshape(-1)
    if not values.size:
        return values
    bits = values.view(f"u{values.itemsize}")  # so a negative label is a high one
    table, highest = _table(bits, min(values.size, _FIRST_GUESS), workers)
    if highest <= min(values.size, np.iinfo(values.dtype).max):
        table = table[:highest] if highest <= len(table) else _table(bits, highest, workers)[0]
        return (np.flatnonzero(table[:, 0, 1]) + 1).astype(values.dtype)
    found = [
        np.unique(part[np.append(True, part[1:] != part[:-1])])
        for (part,) in pieces.in_step(values)
    ]
    distinct = np.unique(np.concatenate(found))
    result: Array = distinct[distinct != 0]
    return result
