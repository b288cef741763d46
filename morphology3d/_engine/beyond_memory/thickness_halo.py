"""Local thickness of a Dask array: a local operator, once the largest distance is known.

If no voxel is further than R from an unset one, the balls that hold a voxel are centred within R of
it, and the unset voxels that bound them lie within 2 R. A block sees too few unset voxels at its
rim, but a ball that grew for that reason, and reached the core, would hold one larger than R.
"""

import functools
import math
from typing import Any

import numpy as np

from morphology3d._engine.base import layout, resources, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.beyond_memory import nearby_blocks, volumes
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import Metric
from morphology3d._engine.sizes import local_thickness as engine
from morphology3d._engine.tiling import chunked
from morphology3d._engine.tiling.graphs import Box

# The first pass looks this many of the finest steps around each chunk. A larger R is overrated.
SURVEY_HALO = 24
_BYTES_PER_VOXEL = 16


def local_thickness(image: Any, grid: Metric, show_progress: bool, workers: int) -> Any:
    """Return the diameter of the largest ball that holds each voxel."""
    if not image.size:
        return volumes.empty(image, np.float32)
    radius = _largest_distance(image, grid, show_progress, workers)
    # The ball that would be too large is centred between voxels, hence the diagonal. Where nothing
    # is unset, every block knows the answer.
    width = 0 if radius == math.inf else 2 * radius + math.sqrt(sum(grid.weights))
    halo = _in_voxels(width * nearby_blocks.SAFETY, grid, image.shape)
    _check_fit(image, halo, radius * grid.scale)
    task = functools.partial(_thickness, grid, workers)
    return chunked.map_chunks(task, [image], halo, (False,) * image.ndim, np.dtype(np.float32))


def _in_voxels(width: float, grid: Metric, shape: Shape) -> Shape:
    pairs = zip(grid.weights, shape, strict=True)
    return tuple(int(min(width / math.sqrt(weight), length)) for weight, length in pairs)


def _largest_distance(image: Any, grid: Metric, show_progress: bool, workers: int) -> float:
    """Return a bound on the root of the largest square to an unset voxel, from one pass."""
    halo = _in_voxels(SURVEY_HALO * math.sqrt(min(grid.weights)), grid, image.shape)
    survey, wraps = functools.partial(_survey, grid, workers), (False,) * image.ndim
    tiles, found = chunked.compute_chunks("thickness", survey, image, halo, wraps, show_progress)
    boxes = nearby_blocks.boxes_of(tiles)
    sites = [box[0] + site for box, (_, site) in zip(boxes, found, strict=True) if site is not None]
    if not sites:
        return math.inf
    _, bounds = nearby_blocks.anchors(boxes, np.array(sites), grid)
    return float(np.minimum(bounds, np.sqrt([square for square, _ in found])).max())


def _survey(grid: Metric, workers: int, block: Array, core: Box) -> tuple[float, Array | None]:
    """Return the largest square in the core, and an unset voxel as seen from its corner."""
    mask = layout.as_mask(block)
    if mask.all():
        return math.inf, None
    squares = distance_map.squares_to(False, mask, grid, threads.check_workers(workers))
    site = np.subtract(np.unravel_index(mask.argmin(), mask.shape), [cut.start for cut in core])
    return float(squares[core].max()), site


def _check_fit(image: Any, halo: Shape, radius: float) -> None:
    import dask

    cores = tuple(map(chunked.merge, image.chunks, halo))
    block = tuple(min(max(c) + 2 * h, n) for c, h, n in zip(cores, halo, image.shape, strict=True))
    tasks = min(
        dask.config.get("num_workers", None) or resources.cores(), math.prod(map(len, cores))
    )
    needed, memory = tasks * _BYTES_PER_VOXEL * math.prod(block), resources.memory()
    if needed > memory:
        raise MemoryError(
            f"image may hold a ball of radius {radius:.4g}, for which local_thickness needs a halo "
            f"of {halo} voxels: {tasks} blocks of {block} at a time take {needed / 1e9:.3g} GB, "
            f"but this machine has {memory / 1e9:.3g} GB. Unset the wide spaces, such as the air "
            "around a sample, or use smaller chunks or fewer of Dask's `num_workers`"
        )


def _thickness(grid: Metric, workers: int, block: Array, core: Box) -> Array:
    result = engine.thickness(layout.as_mask(block), grid, False, threads.check_workers(workers))
    return result[core].copy("K")
