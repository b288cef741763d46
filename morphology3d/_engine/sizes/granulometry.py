"""What a series of openings leaves of one block of an image."""

from collections.abc import Callable, Sequence

import numpy as np

from morphology3d._engine.base import progress
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map
from morphology3d._engine.footprints import balls
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, borderless

Core = tuple[slice, ...]

_PIECE = 2**20


def volumes(
    block: Array,
    core: Core,
    *,
    footprints: Sequence[Footprint],
    show_progress: bool,
    workers: int | None,
) -> Array:
    """Return the sum over `core` of the block, and then of its opening by each footprint.

    The sums are Python numbers, so integers are exact. Binary blocks take growing `balls.Ball`s.
    """
    sums = np.zeros(1 + len(footprints), object)
    with progress.bar(show_progress, len(footprints), "granulometry") as advance:
        if block[core].size:
            sums[0] = _sum(block[core])
            measure = _binary if block.dtype.kind == "b" else _gray
            left = measure(block, core, footprints, advance, workers)
            sums[1 : 1 + len(left)] = left
        else:
            advance(len(footprints))
    return sums


def _binary(
    block: Array,
    core: Core,
    footprints: Sequence[Footprint],
    advance: Callable[[int], object],
    workers: int | None,
) -> list[int | float]:
    """Take every erosion from one distance map, and stop at the first that is empty."""
    growing = [ball for ball in footprints if isinstance(ball, balls.Ball)]
    if not growing:
        return []
    squares = distance_map.squares_to(False, block, growing[-1].metric, workers, growing[-1].limit)
    left: list[int | float] = []
    for ball in growing:
        eroded = distance_map.at_least(squares, ball.limit)
        if not eroded.any():
            break
        opened = flat.result(eroded, borderless(ball, [DILATE], eroded.dtype), "auto", workers)
        left.append(_sum(opened[core]))
        advance(1)
    advance(len(growing) - len(left))
    return left


def _gray(
    block: Array,
    core: Core,
    footprints: Sequence[Footprint],
    advance: Callable[[int], object],
    workers: int | None,
) -> list[int | float]:
    known: dict[Footprint, int | float] = {}
    for footprint in footprints:
        if footprint not in known:
            steps = borderless(footprint, [ERODE, DILATE], block.dtype)
            known[footprint] = _sum(flat.result(block, steps, "auto", workers)[core])
        advance(1)
    return [known[footprint] for footprint in footprints]


def _sum(values: Array) -> int | float:
    """Add up without overflow; floats in an order that does not depend on the memory layout."""
    if values.dtype.kind == "b":
        return int(np.count_nonzero(values))
    if values.dtype.kind != "f" and values.itemsize <= 2:
        return int(values.sum(dtype=np.int64))
    if values.size > _PIECE:
        halves = np.array_split(values, 2, axis=int(np.argmax(values.shape)))
        return _sum(halves[0]) + _sum(halves[1])
    if values.dtype.kind == "f":
        with np.errstate(invalid="ignore", over="ignore"):
            return float(np.ascontiguousarray(values, np.float64).sum())
    if values.itemsize == 4:
        return int(values.sum(dtype=np.int64))
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())
