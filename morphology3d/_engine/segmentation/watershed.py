"""Flood a relief from markers: lay the arrays out, order the markers, and share out the work."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import checks, layout, neighbours, ordering, pieces, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import labelling
from morphology3d._kernels.segmentation import watershed as kernel

_SECONDS_PER_BYTE_STARTED = 0.4e-9
# Far less than a flood takes: the mask may be sparse, and its labelling must be paid for.
_SECONDS_PER_VOXEL_SHARED = 2e-9
# Threads do not repay the labelling of the mask if one component has more than this share of it.
_LARGEST_SHARE = 0.75
_MAX_FRONTS = 16  # each takes a bit a voxel
_SHORTEST_PIECE = 4096


class Rules(NamedTuple):
    """How to flood. With `scan`, equal markers go in C order, and lines also cut markers."""

    offsets: Array  # the neighbours, in the order in which they are queued
    scan: bool
    compactness: float = 0.0
    lines: bool = False


class _Ground(NamedTuple):
    """The arrays of a flood, transposed by `axes` into the memory order of the image."""

    values: Array
    markers: Array
    mask: Array | None
    labels: Array
    axes: Shape


def nearest_first(offsets: Array) -> Array:
    """Return offsets that are in C order in the order in which scikit-image visits them."""
    return offsets[np.argsort(np.square(offsets, dtype=float).sum(axis=1), kind="stable")]


def watershed(
    image: Array, markers: Array, mask: Array | None, rules: Rules, workers: int | None
) -> Array:
    """Return the basins, in the dtype of `markers`. The arrays have one shape; `mask` is bool."""
    labels = layout.empty_like(image, markers.dtype.newbyteorder("="))
    if image.size == 0:
        return labels
    axes = layout.memory_order(image)
    values = _packed(image.transpose(axes), _value_dtype(image.dtype, rules))
    rules = rules._replace(offsets=neighbours.within(rules.offsets[:, axes], values.shape))
    inside = None if mask is None else mask.transpose(axes)
    ground = _Ground(values, markers.transpose(axes), inside, labels.transpose(axes), axes)
    try:
        if not _flood(ground, rules, workers, narrow=True):
            _flood(ground, rules, workers, narrow=False)
    except FloatingPointError:
        raise checks.nan_error(advice="replace it, or leave it out with mask") from None
    return labels


def _value_dtype(dtype: np.dtype[Any], rules: Rules) -> np.dtype[Any]:
    """scikit-image floods in float64, where large 64-bit integers merge."""
    if rules.compactness > 0 or (dtype.itemsize == 8 and not rules.scan):
        return np.dtype(np.float64)
    return dtype.newbyteorder("=")


def _is_packed(array: Array, dtype: np.dtype[Any]) -> bool:
    return bool(array.dtype == dtype and array.flags.c_contiguous and array.flags.aligned)


def _copy(source: Array, target: Array) -> Array:
    for part, values in pieces.in_step(target, source):
        part[...] = values.view(np.uint8) if values.dtype.kind == "b" else values
    return target


def _packed(image: Array, dtype: np.dtype[Any]) -> Array:
    """Return the image as the kernel reads it. A bool is copied, as true may be any byte."""
    if image.dtype.kind == "b":
        return _copy(image, np.empty(image.shape, bool)).astype(dtype, copy=False)
    return image if _is_packed(image, dtype) else _copy(image, np.empty(image.shape, dtype))


def _start(ground: _Ground, workers: int | None) -> tuple[Array, int]:
    """Label the markers within the mask. Return each voxel's state, and the bits of a label."""
    markers, mask, labels = ground.markers, ground.mask, ground.labels
    state = np.empty(labels.shape, np.uint8)
    if markers.dtype.kind == "b" or not _is_packed(markers, labels.dtype):
        markers = _copy(markers, labels)
    if mask is None:
        state.fill(1)
        mask = state
    elif not mask.flags.c_contiguous:
        mask = _copy(mask, state)
    unsigned = ordering.key_dtype(labels.dtype)
    seen = kernel.start(
        markers.reshape(-1).view(unsigned),
        mask.reshape(-1).view(np.uint8),
        labels.reshape(-1).view(unsigned),
        state.reshape(-1),
        threads.threads_for(workers, labels.nbytes * _SECONDS_PER_BYTE_STARTED),
    )
    return state, seen.bit_length()


def _flood(ground: _Ground, rules: Rules, workers: int | None, *, narrow: bool) -> bool:
    """Write the labels. Return False if the heap that settles ties was too `narrow` for them."""
    state, label_bits = _start(ground, workers)
    offsets = np.ascontiguousarray(rules.offsets, np.intp)
    # A marker voxel that cannot spread still bears on lines, and on scikit-image's heap.
    steps = (offsets @ layout.strides(state.shape)).tolist()
    seeds = _markers_in_c_order(
        state, ground.axes, steps if rules.scan and not rules.lines else None
    )
    arrays = (ground.values, ground.labels, state.reshape(-1), offsets)
    options = (rules.compactness, rules.lines, rules.scan, label_bits)
    flood = None
    if not rules.scan:
        flood = kernel.Flood(*arrays, *options, 1)
        _seed(flood, seeds, 0)
        if (last_tie := flood.find_last_tie()) is not None:
            flood.follow_heap(last_tie, narrow)
            _seed(flood, seeds, 0)
            return flood.run(1)
    count, owners = _share_out(ground.mask, offsets, seeds, workers)
    if flood is None or count > 1:
        flood = kernel.Flood(*arrays, *options, count)
    for front in range(count):
        _seed(flood, seeds if owners is None else seeds[owners == front], front)
    return flood.run(count)


def _in_pieces(array: Array) -> Iterator[tuple[int, Array]]:
    """Yield pieces and where they start. Each is short beside the whole, and so are its copies."""
    length = min(pieces.VOXELS, max(_SHORTEST_PIECE, len(array) // 32))
    for first in range(0, len(array), length):
        yield first, array[first : first + length]


def _seed(flood: "kernel.Flood", seeds: Array, front: int) -> None:
    for _, part in _in_pieces(seeds):
        flood.seed(part.astype(np.intp), front)


def _markers_in_c_order(state: Array, axes: Shape, steps: list[int] | None) -> Array:
    """Return where the markers are in `state`, in the C order of the image before `axes`.

    Given the `steps` to a voxel's neighbours, the inside of large markers is left out.
    """
    index, row, found = np.uint32 if state.size <= 2**32 else np.int64, state.reshape(-1), []
    for first, part in _in_pieces(row):
        marked = (part & kernel.IS_MARKER) != 0
        if steps is not None and 256 * np.count_nonzero(marked) > len(steps) * len(part):
            marked &= _beside_open(row, first, len(part), steps)
        found.append((np.flatnonzero(marked) + first).astype(index))
    seeds = np.concatenate(found)
    if axes != tuple(sorted(axes)):
        back = layout.inverse(axes)
        _transpose_indices(seeds, state.shape, back)
        seeds.sort()
        _transpose_indices(seeds, layout.permuted(state.shape, back), axes)
    return seeds


def _beside_open(row: Array, first: int, length: int, steps: list[int]) -> Array:
    """Return where, in a piece of the flattened state, a step may lead to an open voxel."""
    seen = np.zeros(length, np.uint8)
    for step in steps:
        skipped = min(max(0, -first - step), length)
        others = row[first + step + skipped :][: length - skipped]
        seen[skipped:][: len(others)] |= others
    result: Array = (seen & kernel.IS_OPEN) != 0
    return result


def _transpose_indices(indices: Array, shape: Shape, axes: Shape) -> None:
    """Turn flat indices into an array of `shape` into those into its C-ordered transpose."""
    for _, part in _in_pieces(indices):
        position = layout.permuted(np.unravel_index(part, shape), axes)
        part[...] = np.ravel_multi_index(position, layout.permuted(shape, axes))


def _share_out(
    mask: Array | None, offsets: Array, seeds: Array, workers: int | None
) -> tuple[int, Array | None]:
    """Return a number of fronts, and the front of each seed: one for all in a component."""
    if mask is None or len(seeds) < 2:
        return 1, None
    count = min(threads.threads_for(workers, mask.size * _SECONDS_PER_VOXEL_SHARED), _MAX_FRONTS)
    if count == 1 or not neighbours.is_adjacency(offsets):
        return 1, None
    mask = np.ascontiguousarray(mask)
    grid = labelling.Grid(mask)
    found = labelling.Components(grid, grid.pack(mask), offsets, workers)
    sizes = found.sizes()
    total = int(sizes.sum())
    if sizes.max() > _LARGEST_SHARE * total:
        return 1, None
    # Components that are close in memory go to one thread.
    fronts = (np.cumsum(sizes) - sizes // 2 - 1) * count // total
    owners = np.zeros(len(seeds), np.uint8)
    for front in range(1, count):
        bits = found.select(fronts == front).astype("<u8", copy=False).view(np.uint8)
        for first, part in _in_pieces(seeds):
            owners[first : first + len(part)][bits[part >> 3] >> (part & 7) & 1 != 0] = front
    return count, owners
