"""Erosion and dilation by a structure with heights, tile by tile, in SciPy's arithmetic.

SciPy adds each height in the image's dtype, where integers cut it towards zero and wrap around,
except that it adds the first one in float64. Where that can show, the first offset is taken apart
from the others here too, so that the results are the same to the bit.
"""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, layout, ordering, pieces, threads, window
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Drawn, Footprint, from_array
from morphology3d._engine.local.problem import Step, extreme
from morphology3d._kernels.local import nonflat as kernel

_TILE_BYTES = 2**22
_SECONDS_PER_BYTE_ADDED = 10e-12
_MANY_OFFSETS = 200  # for fewer, computing the padding is quicker than finding it


class Structure(Drawn):
    """A footprint with a height for each of its offsets, in C order."""

    def __init__(self, footprint: Footprint, heights: Array) -> None:
        super().__init__(footprint.mask, footprint.start)
        self.heights = heights

    def _mirror(self) -> Footprint:
        return Structure(super()._mirror(), self.heights[::-1])


def from_heights(
    heights: Array, mask: Array, centre: Shape, dtype: np.dtype[Any], name: str
) -> Footprint:
    """Return the structure for an image of `dtype`: a plain footprint, if it is flat after all.

    A height of minus infinity leaves an offset out.
    """
    mask = mask & (heights != -np.inf)
    footprint = from_array(mask, centre, name)
    used = heights[mask].astype(np.float64)
    if np.isnan(used).any():
        raise checks.InputValueError(
            f"{name} holds NaN; pass numbers, or -inf to leave an element out"
        )
    if dtype.kind != "f" and np.abs(used).max() >= 2.0**63:
        raise checks.InputValueError(
            f"{name} is too high for an image of dtype {dtype}; pass a float image"
        )
    return Structure(footprint, used) if used.any() else footprint


def run(image: Array, *, steps: Sequence[Step], out: Array, workers: int | None) -> None:
    """Apply `steps`, whose footprints are structures, in turn. `out` may have any dtype."""
    if image.dtype.kind == "b":
        image = image.view(np.uint8).astype(bool).view(np.uint8)
    dtype = np.promote_types(image.dtype, np.float32 if image.dtype.kind == "f" else image.dtype)
    with np.errstate(invalid="ignore", over="ignore"):
        for done, step in enumerate(steps, 1):
            target = out if done == len(steps) else layout.empty_like(image, dtype)
            _run_step(image, step, dtype, target, workers)
            image = target


def _run_step(
    image: Array, step: Step, dtype: np.dtype[Any], out: Array, workers: int | None
) -> None:
    assert isinstance(step.footprint, Structure)
    write = _filter_floats if dtype.kind == "f" else _filter_integers
    for tile, target in tiles(image, out, step, dtype):
        write(tile, step.footprint.heights, step.maximum, target, workers)


def tiles(
    image: Array, out: Array, step: Step, dtype: np.dtype[Any]
) -> Iterator[tuple["Tile", Array]]:
    """Yield tiles of `dtype` that cover the image, each with its part of `out`."""
    structure = step.footprint
    axes = _axis_order(image, structure.shape)
    image, out = image.transpose(axes), out.transpose(axes)
    extent, start = layout.permuted(structure.shape, axes), layout.permuted(structure.start, axes)
    places = np.argwhere(structure.mask)[:, axes]
    for box in pieces.boxes(image.shape, _tile_sides(image.shape, extent, dtype.itemsize)):
        tile = Tile(out[box].shape, extent, places, dtype)
        corner = tuple(part.start + first for part, first in zip(box, start, strict=True))
        window.read_into(tile.padded, image, corner, layout.permuted(step.modes, axes), step.fill)
        yield tile, out[box]


def _axis_order(image: Array, extent: Shape) -> Shape:
    """Return the memory order, but with a thin axis first: only there its padding costs no work."""
    axes = layout.memory_order(image)
    thinnest = max(axes, key=lambda axis: (extent[axis] - 1) / image.shape[axis])
    if extent[thinnest] - 1 < image.shape[thinnest]:
        return axes
    return (thinnest, *(axis for axis in axes if axis != thinnest))


def _tile_sides(shape: Shape, extent: Shape, itemsize: int) -> Shape:
    """Halve the side that is longest beside its padding, sparing the rows, until a tile fits."""
    sides = list(shape)
    least = [*extent[:-1], max(extent[-1], 64)]
    least[0] = -(-least[0] // 4) if len(shape) > 1 else least[0]
    while math.prod(sides) * itemsize > _TILE_BYTES:
        axis = max(range(len(sides)), key=lambda axis: sides[axis] / least[axis])
        if sides[axis] < 2 * least[axis]:
            break
        sides[axis] = -(-sides[axis] // 2)
    return tuple(sides)


class Tile:
    """A padded box of the image, and the same as one long `row` with room for the kernel."""

    def __init__(self, shape: Shape, extent: Shape, places: Array, dtype: np.dtype[Any]) -> None:
        padded = tuple(side + size - 1 for side, size in zip(shape, extent, strict=True))
        self.shape = shape
        self.distances = places @ layout.strides(padded)
        block = kernel.BLOCK_BYTES
        self.length = -(-shape[0] * math.prod(padded[1:]) // block) * block
        self.row = np.empty(max(self.length + self.distances.max(), math.prod(padded)), dtype)
        self.padded = self.row[: math.prod(padded)].reshape(padded)
        self.row[self.padded.size :] = 0

    def crop(self, row: Array) -> Array:
        """Return the voxels of the box, from a row that starts at its corner."""
        shape = (self.shape[0], *self.padded.shape[1:])
        return row[: math.prod(shape)].reshape(shape)[tuple(map(slice, self.shape))]

    def dilate(self, row: Array, heights: Array, first: float, workers: int | None) -> Array:
        """Return the dilation by the last offsets, as many as there are `heights`.

        Floats take in the first offset too, with the height `first`.
        """
        last = self.distances[len(self.distances) - len(heights) :]
        distances = np.concatenate([self.distances[:1], last, [-1]], dtype=np.intp)
        out, blocks, count = self._prepare(row, len(last), workers)
        heights = np.append(0, heights).astype(row.dtype)
        kernel.dilate(row, blocks, distances, heights, first, out, count)
        return out

    def sink(self, row: Array, depths: Array, workers: int | None) -> Array:
        """Return the dilation of uint8 or int16 keys, less `depths` of which one at least is 0.

        No difference wraps around.
        """
        level = self.distances[np.argmin(depths)]
        distances = np.concatenate([[level], self.distances, [-1]], dtype=np.intp)
        words = np.append(0, depths).astype(row.dtype).repeat(8 // row.itemsize).view(np.uint64)
        out, blocks, count = self._prepare(row, len(depths), workers)
        kernel.sink(row, blocks, distances, words, out, count)
        return out

    def _prepare(self, row: Array, offsets: int, workers: int | None) -> tuple[Array, Array, int]:
        """Return room for a result, the blocks to compute, and the threads for that."""
        blocks = self._blocks(kernel.BLOCK_BYTES // row.itemsize)
        seconds = len(blocks) * kernel.BLOCK_BYTES * offsets * _SECONDS_PER_BYTE_ADDED
        return np.empty(self.length, row.dtype), blocks, threads.threads_for(workers, seconds)

    def _blocks(self, lanes: int) -> Array:
        """Return the numbers of the row's blocks; less those in the padding, if that is wide."""
        if self.length < 1.3 * math.prod(self.shape) or len(self.distances) < _MANY_OFFSETS:
            return np.arange(self.length // lanes, dtype=np.intp)
        along = [
            *map(np.arange, self.shape[:-1]),
            np.r_[: self.shape[-1] : lanes, self.shape[-1] - 1],
        ]
        needed = np.zeros(self.length // lanes, bool)
        needed[np.ravel_multi_index(np.ix_(*along), self.padded.shape) // lanes] = True
        return np.flatnonzero(needed)


def _filter_floats(
    tile: Tile, heights: Array, maximum: bool, out: Array, workers: int | None
) -> None:
    """Write the tile's dilation or erosion, which is the dilation of its negative, negated."""
    row = tile.row if maximum else np.negative(tile.row, out=tile.row)
    first = float(heights[0])
    if row.itemsize < 8 and out.dtype != row.dtype:  # the first sum is not rounded to float32
        result = tile.dilate(row, heights[1:], -math.inf, workers)
        result = np.fmax(np.add(_under_first(tile), first, dtype=np.float64), result)
    else:
        result = tile.dilate(row, heights[1:], first, workers)
    if np.isnan(row.max()):
        flags = np.isnan(row).view(np.uint8)
        result[tile.dilate(flags, np.zeros(len(heights), int), 0, workers) != 0] = np.nan
    np.multiply(tile.crop(result), 1 if maximum else -1, out=out, casting="unsafe")


def _filter_integers(
    tile: Tile, heights: Array, maximum: bool, out: Array, workers: int | None
) -> None:
    """Write the tile's dilation or erosion."""
    span = int(tile.padded.min()), int(tile.padded.max())
    first, dtype = float(heights[0]), tile.row.dtype
    # To 64-bit integers, float64 would only add its rounding.
    if first.is_integer() and (dtype.itemsize == 8 or _fits(span, [int(first)], maximum, dtype)):
        np.copyto(out, _wrapping(tile, span, heights, maximum, workers), casting="unsafe")
        return
    rest = [_wrapping(tile, span, heights[1:], maximum, workers)] if len(heights) > 1 else []
    for target, values, *rivals in pieces.in_step(out, tile.crop(_under_first(tile)), *rest):
        sums = np.add(values, first if maximum else -first, dtype=np.float64)
        for rival in rivals:
            (np.maximum if maximum else np.minimum)(sums, rival, out=sums)
        if out.dtype.kind != "f":
            sums = sums.astype(np.int64)
        target[...] = sums.astype(np.uint8) if out.dtype == bool else sums


def _wrapping(
    tile: Tile, span: tuple[int, int], heights: Array, maximum: bool, workers: int | None
) -> Array:
    """Return the result of the last offsets in integer arithmetic, for values within `span`."""
    row, heights = tile.row, heights.astype(np.int64)
    (low, high), least, most = span, int(heights.min()), int(heights.max())
    narrow = np.min_scalar_type(high - low + most - least)
    if not _fits(span, [least, most], maximum, row.dtype) or narrow.itemsize >= row.itemsize:
        keys = tile.dilate(ordering.to_keys(row, reverse=not maximum), heights, 0, workers)
        return tile.crop(ordering.from_keys(keys, row.dtype, reverse=not maximum))
    # Counted from the least that a sum can be, all of them fit a narrower dtype.
    base = row.dtype.type(low + least if maximum else high - least)
    terms: tuple[Any, Any] = (row, base) if maximum else (base, row)
    keys = np.subtract(*terms, out=np.empty(row.shape, narrow), casting="unsafe")
    keys = tile.crop(tile.dilate(keys, heights, 0, workers))
    result: Array = (np.add if maximum else np.subtract)(base, keys, dtype=row.dtype)
    return result


def _fits(
    span: tuple[int, int], heights: Sequence[int], maximum: bool, dtype: np.dtype[Any]
) -> bool:
    """Whether no value within `span` wraps around when a height is added, or subtracted."""
    sums = [value + (height if maximum else -height) for value in span for height in heights]
    return extreme(dtype, highest=False) <= min(sums) and max(sums) <= extreme(dtype, highest=True)


def _under_first(tile: Tile) -> Array:
    """Return the row as the first offset sees it."""
    return tile.row[tile.distances[0] :][: tile.length]
