"""Dask graphs in which each task sees one chunk and its halo.

The halo stops at the volume's true edges, where the operator applies its own border rule; along an
axis that wraps, it goes on from the other end. The operator also applies that rule where the halo
ends, wrongly, but the error travels no further than the halo is wide and is cropped with it.

Tasks exchange halos, so a chunk stays in memory until all its neighbours have been read: about two
layers of chunks at any time. Where that is too much and the array comes straight from Zarr, each
task reads its own block from the store instead.
"""

import bisect
import functools
import itertools
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import lazy
from morphology3d._engine.base.types import Array, Shape

Key = tuple[Any, ...]

# The largest layer of chunks of a Zarr array for which halos are exchanged.
MAX_LAYER_BYTES = 2**28


class Piece(NamedTuple):
    """Along one axis: the voxels from `start` to `stop` of a chunk, and their place in a block."""

    chunk: int
    start: int
    stop: int
    place: int


class Span(NamedTuple):
    """Along one axis: what a task's block is made of, and the part of it that the task is for."""

    pieces: tuple[Piece, ...]
    core: slice


def map_chunks(
    function: Callable[..., Array],
    arrays: Sequence[Any],
    reach: Shape,
    wraps: Sequence[bool],
    dtype: np.dtype[Any],
) -> Any:
    """Return the Dask array of each ``function(*blocks, core)``, in the chunks of the input."""
    import dask.array

    chunks = next(filter(lazy.is_lazy, arrays)).chunks
    if not arrays[0].size:
        return dask.array.empty(arrays[0].shape, dtype=dtype, chunks=chunks)
    merged = tuple(map(merge, chunks, reach))
    graph, name = _graph(function, arrays, merged, reach, wraps)
    meta = np.empty((0,) * len(chunks), dtype)
    return dask.array.Array(graph, name, merged, meta=meta).rechunk(chunks)


def sum_chunks(
    function: Callable[..., Array], array: Any, reach: Shape, wraps: Sequence[bool]
) -> Array:
    """Compute each ``function(block, core)``, and return their sum."""
    import dask
    from dask.delayed import Delayed

    merged = tuple(map(merge, array.chunks, reach))
    graph, name = _graph(function, [array], merged, reach, wraps)
    terms = [Delayed((name, *index), graph, layer=name) for index in np.ndindex(*map(len, merged))]
    total: Array = functools.reduce(operator.add, dask.compute(*terms))
    return total


def merge(sizes: Shape, reach: int) -> Shape:
    """Join the chunks that are thinner than the halo, which would mostly repeat each other."""
    merged = [0]
    for size in filter(None, sizes):
        if merged[-1] < max(reach, 1):
            merged[-1] += size
        else:
            merged.append(size)
    return tuple(merged)


def spans(sizes: Shape, source_sizes: Shape, reach: int, wraps: bool) -> list[Span]:
    """Return the span of each chunk of an axis, in pieces of the source's chunks."""
    edges = [0, *itertools.accumulate(source_sizes)]
    length = edges[-1]
    result = []
    for first, last in itertools.pairwise([0, *itertools.accumulate(sizes)]):
        start, stop = first - reach, last + reach
        if not wraps:
            start, stop = max(start, 0), min(stop, length)
        elif stop - start >= length:
            start, stop = 0, length
        pieces, place = [], 0
        while place < stop - start:
            at = (start + place) % length
            chunk = bisect.bisect_right(edges, at) - 1
            size = min(edges[chunk + 1] - at, stop - start - place)
            pieces.append(Piece(chunk, at - edges[chunk], at - edges[chunk] + size, place))
            place += size
        result.append(Span(tuple(pieces), slice(first - start, last - start)))
    return result


def _graph(
    function: Callable[..., Array],
    arrays: Sequence[Any],
    chunks: tuple[Shape, ...],
    reach: Shape,
    wraps: Sequence[bool],
) -> tuple[Any, str]:
    """Return a graph with a task for each chunk, and the name of those tasks."""
    from dask.base import tokenize
    from dask.highlevelgraph import HighLevelGraph

    sources = [_source(array, chunks) for array in arrays]
    token = tokenize(function, [source.name for source in sources], chunks, reach, wraps)
    name, shared = f"morphology3d-{token}", f"operator-{token}"
    tasks: dict[Key | str, Any] = {shared: function}  # footprints travel once, not with each task
    axes = [list(map(spans, chunks, source.chunks, reach, wraps)) for source in sources]
    for index in np.ndindex(*map(len, chunks)):
        blocks = [[axis[i] for axis, i in zip(each, index, strict=True)] for each in axes]
        parts = [
            _add_part(tasks, f"halo-{number}-{token}", sources[number], pieces)
            for number, block in enumerate(blocks)
            for pieces in itertools.product(*[span.pieces for span in block])
        ]
        tasks[(name, *index)] = (functools.partial(_run, blocks), shared, *parts)
    return HighLevelGraph.from_collections(name, tasks, dependencies=sources), name


def _source(array: Any, chunks: tuple[Shape, ...]) -> Any:
    """Return the Dask array whose chunks the blocks are cut from."""
    import dask.array

    if not lazy.is_lazy(array):
        return dask.array.from_array(array, chunks)
    if array.name.startswith("from-zarr-") and array.nbytes > MAX_LAYER_BYTES * max(
        map(len, chunks)
    ):
        store = array.dask.get(f"original-{array.name}")
        if getattr(store, "shape", None) == array.shape:
            # Its one chunk is the Zarr array itself, so that to cut it is to read it.
            name = f"store-{array.name}"
            graph = {(name, *[0] * array.ndim): store}
            return dask.array.Array(graph, name, [(n,) for n in array.shape], array.dtype)
    return array.rechunk(chunks)


def _add_part(tasks: dict[Key | str, Any], name: str, array: Any, pieces: Sequence[Piece]) -> Key:
    """Return the key of a part of a chunk. A task of its own cuts it, so that only it travels."""
    index, starts, stops, _ = zip(*pieces, strict=True)
    source = (array.name, *index)
    if not any(starts) and stops == tuple(map(operator.getitem, array.chunks, index)):
        return source
    key = (name, *index, *starts, *stops)
    tasks[key] = (functools.partial(_cut, starts, stops), source)
    return key


def _cut(starts: Shape, stops: Shape, chunk: Array) -> Array:
    return np.array(chunk[tuple(map(slice, starts, stops))])  # a view would keep the chunk alive


def _run(blocks: Sequence[Sequence[Span]], function: Callable[..., Array], *parts: Array) -> Array:
    remaining = iter(parts)
    inputs = [_join(block, remaining) for block in blocks]
    return function(*inputs, tuple(span.core for span in blocks[0]))


def _join(block: Sequence[Span], remaining: Iterator[Array]) -> Array:
    """Take the parts of a block from `remaining`, and join them in the largest's memory order."""
    places = [[slice(p.place, p.place + p.stop - p.start) for p in span.pieces] for span in block]
    targets = list(itertools.product(*places))
    parts = [np.asarray(next(remaining)) for _ in targets]
    if len(parts) == 1:
        return parts[0]
    joined = np.empty_like(max(parts, key=np.size), shape=[axis[-1].stop for axis in places])
    for part, target in zip(parts, targets, strict=True):
        joined[target] = part
    return joined
