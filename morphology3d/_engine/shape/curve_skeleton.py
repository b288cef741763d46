"""The stages that take a surface to its curve skeleton."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.distance import distance_map
from morphology3d._engine.distance.metric import Metric
from morphology3d._engine.shape import branch_salience
from morphology3d._kernels.shape import curve_skeleton as kernel
from morphology3d._kernels.shape import surface_peeling

EDGE, CURVE, INNER, JUNCTION = range(1, 5)
# A thinned object keeps a few thick knots where many sheets meet: up to this share of its voxels.
_KNOTS = 0.02


def as_pruning(min_length: Any, min_significance: Any) -> tuple[float, float | None]:
    """Return the checked length and share; None where branches are judged by their salience."""
    share = (
        None if min_significance is None else checks.as_real(min_significance, "min_significance")
    )
    if share is not None and not 0 <= share <= 1:
        raise checks.InputValueError(
            f"min_significance must be from 0 to 1, not {min_significance!r}"
        )
    return checks.as_non_negative(min_length, "min_length"), share


class VoxelSet:
    """A shrinking set of voxels: a padded volume of flags, and the list of those that are set."""

    def __init__(self, mask: Array) -> None:
        depth, height, width = mask.shape
        # The kernels read one byte past a neighbourhood, hence the wider margin at the end.
        padded = np.zeros((depth + 2, height + 2, width + 3), np.uint8)
        self._inside = padded[1:-1, 1:-1, 1:-2]
        self._inside[...] = mask
        self._state = padded.reshape(-1)
        self._plane, self._row = padded.strides[:2]
        self._grid = (self._state, self._plane, self._row)
        self._voxels = np.flatnonzero(self._state.view(bool))
        self._gone, self._front = np.empty_like(self._voxels), np.empty_like(self._voxels)

    def _neighbours(self, count: int) -> Array:
        """List the set neighbours of the first `count` voxels in `_gone`."""
        return self._front[
            : surface_peeling.list_neighbours(*self._grid, self._gone[:count], self._front)
        ]

    def _repeat(self, remove: Callable[[Array, Array], int], active: Array) -> None:
        """Call ``remove(active, gone)``, then again on the neighbours of the voxels it removes."""
        while count := remove(active, self._gone):
            active = self._neighbours(count)
        self._voxels = self._voxels[: surface_peeling.drop_unset(self._state, self._voxels)]

    def _classify(self) -> Array:
        classes = np.empty(len(self._voxels), np.uint8)
        surface_peeling.classify(*self._grid, self._voxels, classes)
        return classes

    def mask(self) -> Array:
        """Return the voxels that remain."""
        return self._inside.astype(bool)

    def is_thin(self) -> bool:
        """Tell whether the voxels form sheets and curves one voxel thick."""
        return (
            surface_peeling.count_thick(*self._grid, self._voxels) <= _KNOTS * len(self._voxels) + 2
        )

    def into_classes(self) -> Array:
        """Return the class of each voxel, which ends this object's use."""
        self._state[self._voxels] = self._classify()
        return self._inside.copy()

    def remove_corners(self) -> None:
        """Remove the voxels that pass for junctions only because the surface folds sharply."""
        self._repeat(functools.partial(surface_peeling.remove_corners, *self._grid), self._voxels)

    def peel(self, ignored: Array | None = None) -> None:
        """Remove edge voxels layer by layer: first sparing the input's junctions, then not.

        No voxel is spared or significant in the rows where `ignored` is true.
        """
        self._classify()
        self._unflag(ignored, surface_peeling.SPARED_FLAG)
        for spare in (True, False):
            exposed = self._voxels[self._state[self._voxels] & surface_peeling.CORE_FLAG == 0]
            self._repeat(
                functools.partial(surface_peeling.peel, *self._grid, spare_junctions=spare), exposed
            )
        self._unflag(ignored, surface_peeling.SIGNIFICANT_FLAG)
        significant = self._state[self._voxels] & surface_peeling.SIGNIFICANT_FLAG != 0
        self._state[self._voxels] = 1 + kernel.CREDIT_UNIT * significant

    def _unflag(self, rows: Array | None, flag: int) -> None:
        if rows is not None:
            self._inside[rows] &= ~np.uint8(flag)

    def thin(self) -> None:
        """Thin from each of six directions in turn, then drop what no direction reaches."""
        self._repeat(self._thin_from_each_side, self._voxels)
        # A voxel with only two neighbours may be the tip of a zigzag, so those go last.
        self._thin_anywhere(self._voxels, fewest=3)
        self._thin_anywhere(self._voxels, fewest=2)

    def _thin_anywhere(self, active: Array, fewest: int) -> None:
        self._repeat(functools.partial(kernel.thin, *self._grid, side=0, fewest=fewest), active)

    def _thin_from_each_side(self, active: Array, gone: Array) -> int:
        count = 0
        for side in (1, self._plane, self._row, -1, -self._plane, -self._row):
            count += kernel.thin(*self._grid, active, gone[count:], side, 2)
        return count

    def prune(self, min_length: float, min_share: float) -> None:
        """Remove the short outer branches once, then the insignificant ones until none is left."""
        self._prune_once(min_length, 0)
        while self._prune_once(0, min_share):
            pass

    def keep_salient(self, is_salient: Callable[[branch_salience.Branches], Array]) -> None:
        """Remove the outer branches that are not salient, until none is left."""
        while True:
            paths = np.empty(2 * len(self._voxels), np.intp)
            stops = self._front[: kernel.trace(*self._grid, self._voxels, paths, self._front)]
            if not len(stops):
                return
            paths = paths[: stops[-1]]
            z, rest = np.divmod(paths, self._plane)
            points = np.column_stack([z, *np.divmod(rest, self._row)]) - 1
            outer = branch_salience.Branches(points, np.append(0, stops[:-1]))
            cut = outer.spread(~is_salient(outer))
            cut[stops - 1] = False  # the forks
            if not (count := int(cut.sum())):
                return
            self._gone[:count] = paths[cut]
            self._state[paths[cut]] = 0
            self._thin_anywhere(self._neighbours(count), fewest=2)

    def _prune_once(self, min_length: float, min_share: float) -> int:
        count = kernel.prune(*self._grid, self._voxels, self._gone, min_length, min_share)
        self._thin_anywhere(self._neighbours(count), fewest=2)  # what is left of a fork is thick
        return count


def radii(inside: Array) -> Array:
    """Return the distance from each voxel to the nearest that is not `inside`."""
    metric = Metric((1.0,) * inside.ndim, 1.0, whole=True)
    return distance_map.distances_to(False, inside, metric, np.float32, workers=1)


def curve_skeleton(mask: Array, min_length: float, min_share: float | None) -> Array:
    """Peel, thin and prune a 3-D mask."""
    voxels = VoxelSet(mask)
    voxels.peel()
    voxels.thin()
    voxels.prune(min_length, min_share or 0)
    if min_share is None and mask.size:
        voxels.keep_salient(_salience_on(VoxelSet(mask).into_classes()))
    return voxels.mask()


def _salience_on(classes: Array) -> Callable[[branch_salience.Branches], Array]:
    """On a surface, the outline is made of edges and curves, and a ridge is where sheets meet."""
    to_outline = radii((classes != EDGE) & (classes != CURVE))
    discs = np.where(classes, np.minimum(to_outline, sum(classes.shape)) + 1, 0)

    def is_salient(outer: branch_salience.Branches) -> Array:
        on_junctions = outer.mean(branch_salience.at(classes, outer.points) == JUNCTION) > 0.5
        return np.asarray(on_junctions | branch_salience.reaches_out(outer, discs))

    return is_salient
