"""The boxes around labels, of any values."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, pieces
from morphology3d._engine.base.types import Array


class Boxes(NamedTuple):
    """Label ``values[i]`` lies from the index ``starts[i]`` up to, and without, ``stops[i]``."""

    values: Array
    starts: Array
    stops: Array


def around_all(labels: Array, margins: Sequence[int]) -> tuple[slice, ...] | None:
    """Return the box around the non-zero voxels, widened by `margins`; None if there are none."""
    box = [slice(None)] * labels.ndim
    shadow = layout.in_memory_order(layout.as_mask(labels), labels)
    for axis in layout.memory_order(labels):
        used = np.flatnonzero(shadow.reshape(len(shadow), -1).any(axis=1))
        if not used.size:
            return None
        box[axis] = slice(max(used[0] - margins[axis], 0), used[-1] + 1 + margins[axis])
        shadow = np.asarray(shadow.any(axis=0))
    return tuple(box)


def around_each(labels: Array) -> Boxes:
    """Return the box of each non-zero value of a C-contiguous array that is not empty."""
    shape = labels.shape
    sides = [max(1, pieces.VOXELS // math.prod(shape[axis + 1 :])) for axis in range(len(shape))]
    found = [_merged(_runs(labels, piece)) for piece in pieces.boxes(shape, tuple(sides))]
    return _merged(Boxes(*map(np.concatenate, zip(*found, strict=True))))


def _runs(labels: Array, piece: tuple[slice, ...]) -> Boxes:
    """Return a box for each run of one label along the rows of a piece."""
    part = labels[piece]
    flat = part.ravel()
    is_first = np.ones(part.size, bool)
    np.not_equal(flat[1:], flat[:-1], out=is_first[1:])
    is_first[:: part.shape[-1]] = True
    firsts = np.flatnonzero(is_first)
    labelled = np.flatnonzero(flat[firsts])
    lengths, firsts = np.diff(firsts, append=part.size)[labelled], firsts[labelled]
    starts = np.stack(np.unravel_index(firsts, part.shape), axis=1) + [cut.start for cut in piece]
    stops = starts + 1
    stops[:, -1] += lengths - 1
    return Boxes(flat[firsts], starts, stops)


def _merged(boxes: Boxes) -> Boxes:
    """Return one box for each value, around all that it had."""
    order = np.argsort(boxes.values, kind="stable")
    values, firsts = np.unique(boxes.values[order], return_index=True)
    return Boxes(
        values,
        np.minimum.reduceat(boxes.starts[order], firsts),
        np.maximum.reduceat(boxes.stops[order], firsts),
    )
