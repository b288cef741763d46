"""The covering polyhedron: pack a mask into bricks, fill their concavities, and unpack them."""

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array
from morphology3d._kernels.shape import covering_polyhedron


def polyhedron(mask: Array) -> Array:
    """Return the smallest superset of a 3-D mask that has no local concavity."""
    if not mask.size:
        return np.zeros(mask.shape, bool)
    axes = layout.row_order(mask)
    voxels = mask.transpose(axes)
    grid = [-(-size // 4) + 2 for size in voxels.shape]
    bricks = np.zeros((*grid, 4), np.uint64)
    covering_polyhedron.pack(voxels.view(np.uint8), bricks)
    z, y, x = np.ix_(*[np.arange(1, size - 1, dtype=np.intp) for size in grid])
    inner = (z * grid[1] + y) * grid[2] + x
    covering_polyhedron.fill(bricks, np.ones(bricks.size // 4, np.uint8), inner.ravel())
    result = np.empty(voxels.shape, bool)
    covering_polyhedron.unpack(bricks, result.view(np.uint8))
    return result.transpose(layout.inverse(axes))
