"""Dask graphs in which each task sees one chunk and its halo.

The halo stops at the volume's true edges, where the operator applies its own border rule; along an
axis that wraps, it goes on from the other end. The operator also applies that rule where the halo
ends, wrongly, but the error travels no further than the halo is wide and is cropped with it.

Tasks exchange halos, so a chunk stays in memory until all its neighbours have been read: about two
layers of chunks at any time. Where that is too much and the array comes straight from Zarr, each
chunk is read twice: early for its neighbours' halos, and later for itself. A result still waits for
both reads of its own chunk, so it may be stored over its source.
"""

import bisect
import functools
import itertools
import math
import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import lazy
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.tiling import graphs
from morphology3d._engine.tiling.graphs import Box, Chunks, Graph, Term, Tiles

# The largest layer of chunks of a Zarr array whose chunks are read only once.
MAX_LAYER_BYTES = 2**28
# The largest array whose chunks go to their neighbours whole, which saves more time than it costs.
MAX_UNCUT_BYTES = 2**28
# Chunks are joined into rows of up to so many bytes, within these bounds on blocks and tasks.
_LONG_ROW = 512
_MAX_JOINED_BYTES = 2**23
_MIN_TASKS = 16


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
    merged = with_long_rows(tuple(map(merge, chunks, reach)), arrays[0].dtype.itemsize)
    blocks = _Blocks("morphology3d", function, arrays, merged, reach, wraps)
    return regrouped(blocks.graph.as_array(blocks.task, merged, dtype), chunks)


def sum_chunks(
    function: Callable[..., Array], array: Any, reach: Shape, wraps: Sequence[bool]
) -> Array:
    """Compute each ``function(block, core)``, and return their sum."""
    _, terms = compute_chunks("total", function, array, reach, wraps)
    total: Array = functools.reduce(np.add, terms)
    return total


def compute_chunks(
    job: str,
    function: Callable[..., Any],
    array: Any,
    reach: Shape,
    wraps: Sequence[bool],
    show_progress: bool = False,
) -> tuple[Tiles, Sequence[Any]]:
    """Compute each ``function(block, core)``. Return where the cores lie, and the results."""
    tiles = Tiles(tuple(map(merge, array.chunks, reach)))
    blocks = _Blocks(job, function, [array], tiles.chunks, reach, wraps)
    keys = [blocks.graph.add("block", index, *blocks.task(index)) for index in tiles]
    return tiles, blocks.graph.compute(keys, show_progress)


def regrouped(array: Any, chunks: Chunks) -> Any:
    """Return a Dask array in other chunks. Unlike `rechunk`, this checks the ones it reads."""
    if array.chunks == chunks:
        return array
    blocks = _Blocks("regroup", _whole, [array], chunks, (0,) * array.ndim, (False,) * array.ndim)
    return blocks.graph.as_array(blocks.task, chunks, array.dtype)


def extended(array: Any, widths: Shape) -> Any:
    """Return a NumPy or Dask array with so many zeros after the end of each axis."""
    if not lazy.is_lazy(array):
        return np.pad(array, [(0, width) for width in widths])
    import dask.array

    for axis in np.flatnonzero(widths).tolist():  # query planning has no `pad`
        chunks = (*array.chunks[:axis], (widths[axis],), *array.chunks[axis + 1 :])
        zeros = dask.array.zeros(tuple(map(sum, chunks)), dtype=array.dtype, chunks=chunks)
        array = dask.array.concatenate([array, zeros], axis)
    return array


def merge(sizes: Shape, reach: int) -> Shape:
    """Join the chunks that are thinner than the halo, which would mostly repeat each other."""
    merged = [0]
    for size in filter(None, sizes):
        if merged[-1] < max(reach, 1):
            merged[-1] += size
        else:
            merged.append(size)
    return tuple(merged)


def with_long_rows(chunks: Chunks, itemsize: int) -> Chunks:
    """Join small chunks along the last axis: short rows slow the kernels and every copy alike."""
    *others, sizes = chunks
    row = max(sizes) * itemsize
    count = min(
        _LONG_ROW // row,
        _MAX_JOINED_BYTES // (row * math.prod(map(max, others))),
        math.prod(map(len, chunks)) // _MIN_TASKS,
    )
    if count < 2:
        return chunks
    return (*others, tuple(sum(sizes[at : at + count]) for at in range(0, len(sizes), count)))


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


class _Blocks:
    """The tasks that put each of `chunks` together with its halo, and call a function on it."""

    def __init__(
        self,
        job: str,
        function: Callable[..., Array],
        arrays: Sequence[Any],
        chunks: Chunks,
        reach: Shape,
        wraps: Sequence[bool],
    ) -> None:
        arrays = [a if lazy.is_lazy(a) else graphs.from_array(a, chunks) for a in arrays]
        # For each array, the number of the one that its halos come from.
        self._halos, sources = list(range(len(arrays))), list(arrays)
        for number, array in enumerate(arrays):
            if any(reach) and _is_large_store(array, chunks):
                self._halos[number] = len(sources)
                sources.append(graphs.read_again(array))
        self._is_cut = [_bytes(array) > MAX_UNCUT_BYTES for array in arrays]
        self._is_cut += [True] * (len(sources) - len(arrays))
        graph = Graph(job, sources, function, chunks, reach, wraps, self._is_cut)
        self.graph, self._function = graph, graph.share("operator", function)
        self._dtypes = [array.dtype for array in arrays]
        self._sizes = [array.chunks for array in sources]
        self._spans = [list(map(spans, chunks, array.chunks, reach, wraps)) for array in arrays]
        self._parts: dict[Shape, Term] = {}  # neighbours ask for the same ones

    def task(self, index: Shape) -> Term:
        """Return the task for a chunk."""
        blocks = [[axis[i] for axis, i in zip(each, index, strict=True)] for each in self._spans]
        parts, awaited = [], []
        for number, block in enumerate(blocks):
            halos = self._halos[number]
            for pieces in itertools.product(*[span.pieces for span in block]):
                is_own = halos != number and all(map(_meets_core, pieces, block))
                parts.append(self._part(number if is_own else halos, pieces))
                if is_own:
                    at = tuple([piece.chunk for piece in pieces])
                    chunk = self.graph.chunk(halos, at)
                    awaited.append(self.graph.add("read", (halos, *at), _nothing, chunk))
        # The task makes these calls itself: as tasks within it they would cost Dask far more.
        calls, keys = [part[0] for part in parts], [part[1] for part in parts]
        run = functools.partial(_run, blocks, self._dtypes, calls)
        return run, self._function, *keys, *awaited

    def _part(self, number: int, pieces: Sequence[Piece]) -> Term:
        """Return a call and its key, for a part of a block or the chunk or slab that holds it.

        A task of its own cuts a slab, so that the chunk need neither travel nor wait. Edges and
        corners come out of the slabs of the faces, which makes 6 such tasks in 3-D and not 26.
        """
        index, starts, stops, _ = zip(*pieces, strict=True)
        slab: Shape = ()
        for axis, sizes in enumerate(self._sizes[number] if self._is_cut[number] else ()):
            if stops[axis] - starts[axis] < sizes[index[axis]]:
                slab = (axis, starts[axis], stops[axis])
                break
        name = (number, *index, *slab)
        if name not in self._parts:
            part = self.graph.chunk(number, index)
            if slab:
                part = np.asarray, self.graph.add("halo", name, functools.partial(_cut, slab), part)
            self._parts[name] = part
        return self._parts[name]


def _meets_core(piece: Piece, span: Span) -> bool:
    return bool(span.core.start - (piece.stop - piece.start) < piece.place < span.core.stop)


def _nothing(_: Array) -> None:
    return None


def _bytes(array: Any) -> int:
    return int(array.size * array.dtype.itemsize)


def _is_large_store(array: Any, chunks: Chunks) -> bool:
    """Whether `array` reads a Zarr array whose layers are too large to keep for their halos."""
    if _bytes(array) <= MAX_LAYER_BYTES * max(map(len, chunks)):
        return False
    if hasattr(array, "expr"):  # with query planning, Dask cannot give an array new keys
        return False
    store = array.dask.get(f"original-{array.name}")
    return isinstance(store, graphs.Stored) or type(store).__module__.partition(".")[0] == "zarr"


def _cut(slab: Shape, chunk: Array) -> Array:
    axis, start, stop = slab
    return chunk[graphs.along(axis, slice(start, stop))].copy("K")  # a view would keep the chunk


def _whole(block: Array, core: Box) -> Array:
    return block


def _run(
    blocks: Sequence[Sequence[Span]],
    dtypes: Sequence[np.dtype[Any]],
    calls: Sequence[Callable[[Any], Array]],
    function: Callable[..., Array],
    *sources: Any,
) -> Array:
    remaining = map(operator.call, calls, sources)
    inputs = [_join(block, dtype, remaining) for block, dtype in zip(blocks, dtypes, strict=True)]
    return function(*inputs, tuple(span.core for span in blocks[0]))


def _join(block: Sequence[Span], dtype: np.dtype[Any], remaining: Iterator[Array]) -> Array:
    """Take the parts of a block from `remaining`, and join them in the largest's memory order."""
    places = list(itertools.product(*[span.pieces for span in block]))
    parts = [_trimmed(next(remaining), pieces) for pieces in places]
    if len(parts) == 1:
        return parts[0]
    shape = [sum(piece.stop - piece.start for piece in span.pieces) for span in block]
    if not parts:
        return np.empty(shape, dtype)
    joined = np.empty_like(max(parts, key=np.size), shape=shape)
    for part, pieces in zip(parts, places, strict=True):
        joined[tuple([slice(p.place, p.place + p.stop - p.start) for p in pieces])] = part
    return joined


def _trimmed(slab: Array, pieces: Sequence[Piece]) -> Array:
    """Cut a slab down to a part, along the axes where that is still to be done."""
    box = [
        slice(None) if size == piece.stop - piece.start else slice(piece.start, piece.stop)
        for size, piece in zip(slab.shape, pieces, strict=True)
    ]
    return slab[tuple(box)]
