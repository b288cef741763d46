"""Chamfer distance transforms: two scans of a volume that is seeded with infinity."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout, neighbours
from morphology3d._engine.base.types import Array, Shape
from morphology3d._kernels.distance import chamfer


@dataclass(frozen=True)
class Moves:
    """The steps to the neighbours that come earlier in raster order, in that order."""

    steps: Array
    weights: Array

    @classmethod
    def weighted(cls, weights: Sequence[float], shape: Shape) -> "Moves":
        """Return the moves in which a step along k axes at once costs ``weights[k - 1]``."""
        long_axes = np.flatnonzero(np.array(shape) > 1)
        around = neighbours.adjacent(len(long_axes), len(weights))
        steps = np.zeros((len(around) // 2, len(shape)), np.intp)
        steps[:, long_axes] = around[: len(steps)]
        return cls(steps, np.array(weights, float)[np.count_nonzero(steps, axis=1) - 1])

    @classmethod
    def from_structure(cls, structure: Array) -> "Moves":
        """Return unit steps to the set elements in the first half of a structure of side 3."""
        earlier = np.flatnonzero(structure.ravel()[: structure.size // 2])
        steps = np.stack(np.unravel_index(earlier, structure.shape), axis=1) - 1
        return cls(steps, np.ones(len(steps)))


def as_weights(weights: Any) -> tuple[float, ...]:
    """Return one positive weight for each kind of step. Integers stay integers."""
    if not np.iterable(weights):
        raise checks.InputTypeError(
            f"weights must be a sequence such as (3, 4, 5), not {weights!r}"
        )
    values = tuple(checks.as_real(weight, "weights") for weight in weights)
    if not values or not all(0 < value < math.inf for value in values):
        raise checks.InputValueError(
            f"weights must be positive and finite, as (3, 4, 5) are; got {weights!r}"
        )
    return values


def scan_both_ways(
    values: Array, moves: Moves, *, signed: bool = False, sources: Array | None = None
) -> None:
    """Run the forward and the backward scan over C-contiguous `values`, in place."""
    long_axes = np.array(values.shape) > 1
    usable = ~moves.steps[:, ~long_axes].any(axis=1)
    if not (values.size and usable.any()):
        return
    chamfer.scan(
        values.reshape(-1),
        None if sources is None else sources.reshape(-1),
        np.array(values.shape, np.intp)[long_axes],
        np.ascontiguousarray(moves.steps[usable][:, long_axes]),
        moves.weights[usable],
        signed,
    )


def infinity_for(shape: Shape, weights: Sequence[float], integers: Sequence[type]) -> Any:
    """Return a scalar above any distance, to which a weight can still be added.

    Its type is the first of `integers` that is wide enough, or else float64.
    """
    heaviest = max(weights)
    for dtype in integers:
        if heaviest * (sum(shape) + 1) < np.iinfo(dtype).max:
            return dtype(np.iinfo(dtype).max - heaviest)
    return np.finfo(np.float64).max


def seeded(mask: Array, infinity: Any, *, signed: bool = False) -> Array:
    """Return `infinity` where `mask` is set, and elsewhere zero or, if `signed`, its negative."""
    values = mask.astype(infinity.dtype, order="C")
    if signed:
        values *= 2
        values -= 1
    values *= infinity
    return values


def _replace_infinity(values: Array, infinity: Any, dtype: type, unreached: float) -> Array:
    """Return `values` as `dtype`, with `unreached`, signed, where no distance has arrived."""
    if not values.size or -infinity < values.min() <= values.max() < infinity:
        return values.astype(dtype, copy=False)
    above, below = values == infinity, values == -infinity
    values[above | below] = 0
    result: Array = values.astype(dtype, copy=False)
    result[above], result[below] = unreached, -unreached
    return result


def weighted_distance(mask: Array, weights: Sequence[float], *, signed: bool) -> Array:
    """Return the length of the cheapest path from each voxel to one of the other kind."""
    whole = all(isinstance(weight, int) for weight in weights)
    if whole and max(weights) * sum(mask.shape) > 2**53:
        raise checks.InputValueError(
            f"weights {weights} are too large for exact sums; pass them as floats"
        )
    # Rounding depends on the order of the sums, so for floats that must not follow the layout.
    order = layout.memory_order(mask) if whole else tuple(range(mask.ndim))
    axes = layout.long_rows_last(mask.shape, order)
    infinity = infinity_for(mask.shape, weights, [np.int32] if whole else [])
    values = seeded(mask.transpose(axes), infinity, signed=signed)
    moves = Moves.weighted(weights, values.shape)
    scan_both_ways(values, moves, signed=signed)
    # Where a longer step is the cheaper, a best path may zigzag, and two scans may not find it.
    settled = list(weights) == sorted(weights)
    while not settled:
        before = values.copy()
        scan_both_ways(values, moves, signed=signed)
        settled = np.array_equal(before, values)
    if whole:
        dtype = np.int32 if values.dtype == np.int32 else np.int64
        values = _replace_infinity(values, infinity, dtype, np.iinfo(dtype).max)
    else:
        values = _replace_infinity(values, infinity, np.float64, math.inf)
    return values.transpose(layout.inverse(axes))


def step_counts(
    mask: Array, allowed: int | Array, *, with_sources: bool
) -> tuple[Array, Array | None]:
    """Return the int32 number of steps to an unset voxel, or -1; and that voxel's flat index.

    `allowed` is the most axes that a step may move along, or a structure of side 3.
    """
    axes = tuple(range(mask.ndim))
    if isinstance(allowed, int):
        if not with_sources:  # the order of the scan decides between equally near sources
            axes = layout.row_order(mask)
        moves = Moves.weighted([1] * allowed, layout.permuted(mask.shape, axes))
    else:
        moves = Moves.from_structure(allowed)
    infinity = infinity_for(mask.shape, [1], [np.int32])
    values = seeded(mask.transpose(axes), infinity)
    sources = np.arange(mask.size, dtype=np.intp).reshape(mask.shape) if with_sources else None
    scan_both_ways(values, moves, sources=sources)
    if values.dtype != np.int32 and values.max(where=values < infinity, initial=0) >= 2**31:
        raise checks.InputValueError(
            "input has a distance too long for int32; use `chamfer_distance`"
        )
    counts = _replace_infinity(values, infinity, np.int32, -1)
    return counts.transpose(layout.inverse(axes)), sources
