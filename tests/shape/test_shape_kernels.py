"""The kernels refuse arrays that do not fit each other."""

import numpy as np
import pytest

from morphology3d._kernels.shape import branches, covering, facets, polytope, sheets

GRID = (np.ones(5 * 5 * 6, np.uint8), 30, 6)
BRICKS = np.zeros((3, 3, 3, 4), np.uint64)
TABLE = np.zeros((16, facets.FACET_WORDS), np.int64)


def indices(*values):
    return np.array(values, np.intp)


def flags(*shape):
    return np.zeros(shape, np.uint8)


@pytest.mark.parametrize(
    ("kernel", "arguments"),
    [
        (sheets.classify, (*GRID, indices(75, 76), flags(1))),
        (sheets.count_thick, (*GRID, indices(149))),
        (sheets.remove_corners, (*GRID, indices(-1), indices(0))),
        (sheets.peel, (*GRID, indices(75), indices(), True)),
        (sheets.list_neighbours, (GRID[0], 300, 6, indices(75), indices(0))),
        (sheets.drop_unset, (GRID[0], indices(150))),
        (branches.thin, (*GRID, indices(75), indices(0), 99, 2)),
        (branches.prune, (*GRID, indices(3), indices(0), 1, 1)),
        (branches.trace, (*GRID, indices(75), indices(0), indices(0))),
        (covering.pack, (flags(4, 5, 4), BRICKS)),
        (covering.unpack, (BRICKS, flags(4, 4, 5))),
        (covering.fill, (BRICKS, flags(26), indices(13))),
        (covering.fill, (BRICKS, flags(27), indices(26))),
        (polytope.row_ends, (flags(2, 3), indices(0, 0), indices(0), 1)),
        (polytope.fill, (flags(2, 3, 3), *map(np.zeros, [(1, 2), (1, 3), 1, (1, 2)]), 1)),
        (polytope.fill, (flags(2, 3, 3), *map(np.zeros, [(1, 3), (1, 3), 2, (1, 2)]), 1)),
        (facets.hull, (np.eye(4, 3, dtype=np.int64), TABLE[:8], flags(4))),
        (facets.hull, (np.eye(4, 3, dtype=np.int64) << 30, TABLE, flags(4))),
    ],
)
def test_refuses(kernel, arguments):
    with pytest.raises(ValueError, match=r"fit|outside|must|wrong|inner|range"):
        kernel(*arguments)
