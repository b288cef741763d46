"""The kernels refuse arrays that do not fit each other."""

import numpy as np
import pytest

from morphology3d._kernels.shape import (
    convex_hull_facets,
    convex_hull_rows,
    covering_polyhedron,
    curve_skeleton,
    surface_peeling,
)

GRID = (np.ones(5 * 5 * 6, np.uint8), 30, 6)
BRICKS = np.zeros((3, 3, 3, 4), np.uint64)
TABLE = np.zeros((16, convex_hull_facets.FACET_WORDS), np.int64)


def indices(*values):
    return np.array(values, np.intp)


def flags(*shape):
    return np.zeros(shape, np.uint8)


@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        (surface_peeling.classify, (*GRID, indices(75, 76), flags(1))),
        (surface_peeling.count_thick, (*GRID, indices(149))),
        (surface_peeling.remove_corners, (*GRID, indices(-1), indices(0))),
        (surface_peeling.peel, (*GRID, indices(75), indices(), True)),
        (surface_peeling.list_neighbours, (GRID[0], 300, 6, indices(75), indices(0))),
        (surface_peeling.drop_unset, (GRID[0], indices(150))),
        (curve_skeleton.thin, (*GRID, indices(75), indices(0), 99, 2)),
        (curve_skeleton.prune, (*GRID, indices(3), indices(0), 1, 1)),
        (curve_skeleton.trace, (*GRID, indices(75), indices(0), indices(0))),
        (covering_polyhedron.pack, (flags(4, 5, 4), BRICKS)),
        (covering_polyhedron.unpack, (BRICKS, flags(4, 4, 5))),
        (covering_polyhedron.fill, (BRICKS, flags(26), indices(13))),
        (covering_polyhedron.fill, (BRICKS, flags(27), indices(26))),
        (convex_hull_rows.row_ends, (flags(2, 3), indices(0, 0), indices(0), 1)),
        (convex_hull_rows.fill, (flags(2, 3, 3), *map(np.zeros, [(1, 2), (1, 3), 1, (1, 2)]), 1)),
        (convex_hull_rows.fill, (flags(2, 3, 3), *map(np.zeros, [(1, 3), (1, 3), 2, (1, 2)]), 1)),
        (convex_hull_facets.hull, (np.eye(4, 3, dtype=np.int64), TABLE[:8], flags(4))),
        (convex_hull_facets.hull, (np.eye(4, 3, dtype=np.int64) << 30, TABLE, flags(4))),
    ],
)
def test_refuses(kernel, arguments):
    with pytest.raises(ValueError, match=r"fit|outside|must|wrong|inner|range"):
        kernel(*arguments)
