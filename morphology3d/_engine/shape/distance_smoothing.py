"""Smoothing by two chamfer distance transforms."""

from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import chamfer

WEIGHTS = (3, 4, 5)
_BLOCK = 2**16


def as_thresholds(object_threshold: Any, background_threshold: Any) -> tuple[float, float]:
    """Return the two thresholds of `smoothed`. The second defaults to the first."""
    inner = checks.as_non_negative(object_threshold, "object_threshold")
    if background_threshold is None:
        return inner, inner
    return inner, checks.as_non_negative(background_threshold, "background_threshold")


def smoothed(mask: Array, inner: float, outer: float) -> Array:
    """Hollow out the voxels near the border, then give each to the nearer of what remains."""
    axes = layout.row_order(mask)
    doubled = [2 * weight for weight in WEIGHTS]
    infinity = chamfer.infinity_for(mask.shape, doubled, [np.int16, np.int32])
    values = chamfer.seeded(mask.transpose(axes), infinity, signed=True)
    chamfer.scan_both_ways(values, chamfer.Moves.weighted(WEIGHTS, values.shape), signed=True)
    # With doubled weights, the lowest bit of a distance can say where it came from. The object
    # starts from 1 and the background from 0, which therefore wins ties.
    beyond_any = max(WEIGHTS) * sum(mask.shape)
    inner, outer = int(min(inner, beyond_any)), int(min(outer, beyond_any))
    for block in _blocks(values):
        core = block > inner
        np.multiply(~core & (block >= -outer), infinity, out=block)
        block += core
    chamfer.scan_both_ways(values, chamfer.Moves.weighted(doubled, values.shape))
    result = np.empty(values.shape, bool)
    for block, out in zip(_blocks(values), _blocks(result), strict=True):
        odd = block % 2 if block.dtype.kind == "f" else block & 1
        np.logical_and(odd, block != infinity, out=out)
    return result.transpose(layout.inverse(axes))


def _blocks(array: Array) -> list[Array]:
    """Cut a C-contiguous array into views whose temporaries stay in cache."""
    flat = array.reshape(-1)
    return [flat[start : start + _BLOCK] for start in range(0, flat.size, _BLOCK)]
