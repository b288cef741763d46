"""Erosion and dilation by a structure with heights, tile by tile, in SciPy's arithmetic.

SciPy adds each height in the image's dtype, where integers cut it towards zero and wrap around,
except that it adds the first one in float64. The kernel does the former, and `_add_first_apart`
the latter wherever that can show.
"""

import itertools
import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from morphology3d._engine import layout, ordering, pieces, threads
from morphology3d._engine.footprint import Drawn, Footprint, from_array
from morphology3d._engine.problem import Step, extreme
from morphology3d._engine.types import Array, Shape
from morphology3d._kernels import weighted as kernel

_TILE_BYTES = 2**22
_SECONDS_PER_BYTE_ADDED = 8e-12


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
        raise ValueError(f"{name} holds NaN; pass numbers, or -inf to leave an element out")
    if dtype.kind != "f" and np.abs(used).max() >= 2.0**63:
        raise ValueError(f"{name} is too high for an image of dtype {dtype}; pass a float image")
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
    structure = step.footprint
    assert isinstance(structure, Structure)
    axes = _axis_order(image, structure.shape)
    image, out = image.transpose(axes), out.transpose(axes)
    extent, start = layout.permuted(structure.shape, axes), layout.permuted(structure.start, axes)
    places = np.argwhere(structure.mask)[:, axes]
    for box in pieces.boxes(image.shape, _tile_sides(image.shape, extent, dtype.itemsize)):
        tile = _Tile(out[box].shape, extent, places, dtype)
        corner = [part.start + first for part, first in zip(box, start, strict=True)]
        _load(image, corner, layout.permuted(step.modes, axes), step.fill, tile.padded)
        _filter(tile, structure.heights, step.maximum, out[box], workers)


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


class _Tile:
    """A padded box of the image, and the same as one long `row` with room for the kernel."""

    def __init__(self, shape: Shape, extent: Shape, places: Array, dtype: np.dtype[Any]) -> None:
        padded = tuple(side + size - 1 for side, size in zip(shape, extent, strict=True))
        self.shape = shape
        self.distances = places @ pieces.strides(padded)
        batch = kernel.BATCH_BYTES
        self.length = -(-shape[0] * math.prod(padded[1:]) // batch) * batch
        self.row = np.empty(max(self.length + self.distances.max(), math.prod(padded)), dtype)
        self.padded = self.row[: math.prod(padded)].reshape(padded)
        self.row[self.padded.size :] = self.row.dtype.type(0)

    def crop(self, row: Array) -> Array:
        """Return the voxels of the box, from a row that starts at its corner."""
        shape = (self.shape[0], *self.padded.shape[1:])
        return row[: math.prod(shape)].reshape(shape)[tuple(map(slice, self.shape))]

    def dilate(self, row: Array, heights: Array, workers: int | None) -> Array:
        """Return the kernel's result for the last offsets: as many as there are `heights`."""
        out = np.empty(self.length, row.dtype)
        distances = np.append(self.distances[len(self.distances) - len(heights) :], -1)
        count = threads.threads_for(workers, out.nbytes * len(heights) * _SECONDS_PER_BYTE_ADDED)
        kernel.dilate(row, distances, np.append(heights, row[:1]), out, count)
        return out


def _load(
    image: Array, corner: Sequence[int], modes: Sequence[str], fill: float, to: Array
) -> None:
    """Copy the box at `corner` of the image, continued beyond its edges."""
    if "constant" in modes:
        to[...] = fill
    per_axis = map(_stretches, corner, to.shape, image.shape, modes)
    for stretches in itertools.product(*per_axis):
        target, source = zip(*stretches, strict=True)
        to[target] = image[source]


def _stretches(first: int, length: int, size: int, mode: str) -> Iterator[tuple[slice, slice]]:
    """Yield pairs of slices: of `length` places from `first` on, and of the axis that they show."""
    period = {"wrap": size, "reflect": 2 * size, "mirror": 2 * size - 2}.get(mode, 0)
    done = 0
    while done < length:
        at = (first + done) % period if period else first + done
        if 0 <= at < size:
            count = min(size - at, length - done)
            source = slice(at, at + count)
        elif period:
            count, top = min(period - at, length - done), period - at - (mode == "reflect")
            source = slice(top, top - count if top >= count else None, -1)
        else:
            count = min(-at, length - done) if at < 0 else length - done
            source = slice(0, 1) if at < 0 else slice(size - 1, size)
        if mode != "constant" or 0 <= at < size:
            yield slice(done, done + count), source
        done += count


def _filter(tile: _Tile, heights: Array, maximum: bool, out: Array, workers: int | None) -> None:
    """Write the tile's dilation or erosion. An erosion is a dilation in reverse order."""
    row = tile.row
    first = float(heights[0] if maximum else -heights[0])
    apart = _first_differs(tile.padded, first, out.dtype)
    rest = heights[1:] if apart else heights
    if row.dtype.kind == "f":
        result = tile.dilate(row if maximum else -row, rest.astype(row.dtype), workers)
        result = result if maximum else np.negative(result, out=result)
    else:
        keys = ordering.to_keys(row, reverse=not maximum)
        keys = tile.dilate(keys, rest.astype(np.int64).astype(keys.dtype), workers)
        result = ordering.from_keys(keys, row.dtype, reverse=not maximum)
    if apart:
        result = _add_first_apart(tile, first, result if rest.size else None, maximum, out.dtype)
    if row.dtype.kind == "f" and np.isnan(row.max()):
        near_nan = tile.dilate(np.isnan(row).view(np.uint8), np.zeros_like(heights, "u1"), workers)
        result = np.where(near_nan, np.nan, result)
    np.copyto(out, tile.crop(result), casting="unsafe")


def _first_differs(values: Array, height: float, out: np.dtype[Any]) -> bool:
    """Whether adding `height` in float64 can give another result than in the values' dtype."""
    dtype = values.dtype
    if height == 0 or dtype == np.float64:
        return False
    if dtype.kind == "f":
        return out.itemsize > 4 or out.kind != "f" or float(dtype.type(height)) != height
    if not height.is_integer():
        return True
    if dtype.itemsize == 8:  # float64 would only round them
        return False
    if height > 0:
        return int(values.max()) + height > extreme(dtype, highest=True)
    return int(values.min()) + height < extreme(dtype, highest=False)


def _add_first_apart(
    tile: _Tile, height: float, others: Array | None, maximum: bool, out: np.dtype[Any]
) -> Array:
    result: Array = np.add(tile.row[tile.distances[0] :][: tile.length], height, dtype=np.float64)
    if others is not None:
        (np.fmax if maximum else np.fmin)(result, others, out=result)
    if out.kind == "f":
        return result
    return result.astype(np.int64).astype(np.uint8 if out.kind == "b" else out)
