"""Take in a Dask or stored array, and walk through it in blocks.

A block is a chunk, or several thin ones together: their faces would be most of the volume, and
their tasks mostly overhead.
"""

import functools
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import checks, lazy
from morphology3d._engine.base.types import Shape
from morphology3d._engine.tiling import chunked, graphs
from morphology3d._engine.tiling.graphs import Chunks, Graph, Term, Tiles

# Chunks are joined up to this side, as far as the blocks stay within so many voxels.
MIN_SIDE = 32
_MAX_JOINED_VOXELS = 2**24


def as_volume(image: Any, name: str) -> Any:
    """Return `image` as a checked Dask array. A Zarr or HDF5 array keeps its stored chunks."""
    try:
        import dask.array  # noqa: F401
    except ImportError:
        raise ImportError(
            'morphology3d.lazy needs Dask; install it with `pip install "dask[array]"`'
        ) from None

    chunks = lazy.stored_chunks(image)
    if not lazy.is_lazy(image):
        if chunks and lazy.is_lazy(getattr(image, "data", None)):  # within xarray
            image = image.data
        else:
            if not isinstance(getattr(image, "dtype", None), np.dtype):
                image = checks.as_array(image, name)
            checks.check_dtype(image.dtype, name)
            chunks = (chunks or "auto") if math.prod(image.shape) else -1
            image = graphs.from_array(image, chunks)
    checks.check_dtype(image.dtype, name)
    checks.check_not_scalar(image.ndim, name)
    lazy.check_shape(image, name)
    return image


def empty(image: Any, dtype: DTypeLike) -> Any:
    """Return the result for an image that has no voxels."""
    import dask.array

    return dask.array.empty(image.shape, dtype=dtype, chunks=image.chunks)


class Blocks:
    """Dask arrays of one shape, not empty, cut alike. No block is thinner than `least_side`."""

    def __init__(self, image: Any, *others: Any, least_side: int = 1) -> None:
        self._chunks = image.chunks
        self.tiles = Tiles(_joined(image.chunks, least_side))
        self._arrays = [chunked.regrouped(array, self.tiles.chunks) for array in (image, *others)]

    def graph(self, job: str, *arguments: Any) -> Graph:
        """Return a new graph on the blocks. See `Graph` for the `arguments`."""
        return Graph(job, self._arrays, *arguments)

    def call(self, graph: Graph, index: Shape, function: Callable[..., Any]) -> Term:
        """Return the task ``function(box, *blocks)``."""
        blocks = [graph.chunk(number, index) for number in range(len(self._arrays))]
        return functools.partial(function, self.tiles.box(index)), *blocks

    def survey(self, job: str, function: Callable[..., Any], show_progress: bool) -> Sequence[Any]:
        """Compute ``function(box, *blocks)`` for each block, in C order."""
        graph = self.graph(job, function)
        keys = [graph.add("survey", at, *self.call(graph, at, function)) for at in self.tiles]
        return graph.compute(keys, show_progress)

    def map(
        self,
        job: str,
        function: Callable[..., Any],
        findings: Iterable[Any],
        dtype: DTypeLike,
        *,
        origin: Any = (),
        layers: Shape = (),
    ) -> Any:
        """Return the Dask array of each ``function(finding, box, *blocks)``, in the input's chunks.

        There is a finding for each block. They must follow from the input, `function` and `origin`.
        `layers` are the lengths of axes that the results have before the input's own.
        """
        graph, own = self.graph(job, function, origin), dict(zip(self.tiles, findings, strict=True))
        leading = tuple((length,) for length in layers)

        def task(index: Shape) -> Term:
            index = index[len(layers) :]
            return self.call(graph, index, functools.partial(function, own[index]))

        result = graph.as_array(task, leading + self.tiles.chunks, dtype)
        return chunked.regrouped(result, leading + self._chunks)


def _joined(chunks: Chunks, side: int) -> Chunks:
    """Return the sides of the blocks: at least `side`, and doubled towards `MIN_SIDE`."""
    joined = tuple(chunked.merge(sizes, side) for sizes in chunks)
    while side < MIN_SIDE:
        side *= 2
        wider = tuple(chunked.merge(sizes, side) for sizes in chunks)
        if math.prod(map(max, wider)) > _MAX_JOINED_VOXELS:
            break
        joined = wider
    return joined
