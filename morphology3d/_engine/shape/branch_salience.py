"""Which outer branches of a skeleton stand for a part of the object, and which for noise.

A branch stays if it reaches well beyond the disc inscribed at its fork, or runs on a ridge.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from morphology3d._engine.base.types import Array

# Of the disc's radius. The corner of a square reaches 0.41 beyond its disc.
_REACH = 0.45
# A branch that leaves the disc through a narrow neck need reach only this many necks, plus voxels.
_NECKS, _VOXELS = 2.5, 2.0
# How far a disc may stick out of one that counts as holding it: outlines are jagged.
_SLACK = 0.75
# A ridge is held against the heights this many pixels to either side.
_FLANKS = (2, 4, 7)
# It must stand above them by a level, by so many deviations of the noise, and by a share of its own
# slope, since a dome is convex across every way down it.
_DEVIATIONS, _SLOPES = 3, 0.2
# Between distant pixels, strokes pass for noise: there it counts up to this share of the top.
_MOST_NOISE = 0.01


@dataclass(frozen=True)
class Branches:
    """The coordinates of outer branches, one after another, each from its tip to its fork."""

    points: Array
    starts: Array

    @property
    def lengths(self) -> Array:
        """The voxels of each branch, with its fork."""
        return np.diff(self.starts, append=len(self.points))

    def spread(self, values: Array) -> Array:
        """Repeat a value of each branch for each of its voxels."""
        return np.repeat(values, self.lengths, axis=0)

    def mean(self, values: Array) -> Array:
        """Average a value of each voxel over each branch."""
        return np.asarray(np.add.reduceat(values, self.starts, dtype=float) / self.lengths)

    def ahead(self, steps: int) -> Array:
        """Return for each voxel the one that lies some `steps` towards the fork, or at an end."""
        first, last = self.spread(self.starts), self.spread(self.starts + self.lengths - 1)
        return np.asarray(self.points[np.clip(np.arange(len(first)) + steps, first, last)])


def at(values: Array, points: Array) -> Array:
    """Return the values at some coordinates; zero outside the array."""
    nearest = np.clip(points, 0, np.array(values.shape) - 1)
    return np.where((nearest == points).all(axis=-1), values[tuple(np.moveaxis(nearest, -1, 0))], 0)


def reaches_out(branches: Branches, radii: Array) -> Array:
    """Tell which branches reach well beyond the disc at their fork. `radii` are of such discs."""
    centres = _widest_around(branches.points[branches.starts + branches.lengths - 1], radii)
    disc, own = at(radii, centres), at(radii, branches.points)
    beyond = _lengths(branches.points - branches.spread(centres)) - branches.spread(disc)
    reach = np.maximum.reduceat(beyond + own, branches.starts)
    neck = np.maximum.reduceat(np.where(beyond >= 0, own, 0), branches.starts)
    through_neck = (neck > 0) & (reach > _NECKS * neck + _VOXELS)
    return np.asarray((reach > _REACH * disc) | through_neck)


def _widest_around(forks: Array, radii: Array) -> Array:
    """Climb from each fork to the centre of the largest disc that holds the fork's own."""
    steps = np.array(list(itertools.product((0, -1, 1), repeat=forks.shape[1])))
    centres, climbing = forks.copy(), np.arange(len(forks))
    while len(climbing):
        start, near = forks[climbing, np.newaxis], centres[climbing, np.newaxis] + steps
        size = at(radii, near)
        holds = _lengths(near - start) + at(radii, start) <= size + _SLACK
        best = np.argmax(size * holds, axis=1)  # the first step is none, and wins a tie
        centres[climbing] += steps[best]
        climbing = climbing[best > 0]
    return centres


def _lengths(offsets: Array) -> Array:
    return np.asarray(np.sqrt(np.square(offsets, dtype=float).sum(axis=-1)))


class Relief:
    """The heights of an image in one plane of a volume, and the noise on them."""

    def __init__(self, heights: Array) -> None:
        self._heights = heights
        fine, most = _noise(heights, 1), _MOST_NOISE * heights.max(initial=0)
        self._floors = {
            flank: 1 + _DEVIATIONS * max(fine, min(_noise(heights, flank), most))
            for flank in _FLANKS
        }

    def is_ridge(self, branches: Branches) -> Array:
        """Tell which branches stand above both flanks by more than the noise."""
        points, heights = branches.points, self._heights
        along = branches.ahead(2) - branches.ahead(-2)
        across = along[:, [0, 2, 1]] * [0, 1, -1] / np.maximum(_lengths(along), 1)[:, np.newaxis]
        found = np.zeros(len(branches.starts), bool)
        for flank, floor in self._floors.items():
            step = np.rint(flank * across).astype(np.intp)
            left, right = at(heights, points + step), at(heights, points - step)
            # The fall at the outline is no flank.
            crest = (at(heights, points) - np.maximum(left, right)) * ((left > 0) & (right > 0))
            slope = np.abs(at(heights, branches.ahead(flank)) - at(heights, points))
            found |= branches.mean(crest) > floor + _SLOPES * branches.mean(slope)
        return found


def _noise(heights: Array, lag: int) -> float:
    """Estimate the deviation of the heights within the objects, from second differences."""
    bends = []
    for lines in (heights, heights.swapaxes(1, 2)):
        before, here, after = lines[..., : -2 * lag], lines[..., lag:-lag], lines[..., 2 * lag :]
        inside = (before > 0) & (here > 0) & (after > 0)
        bends.append(np.abs(2 * here - before - after)[inside])
    found = np.concatenate(bends)
    return float(np.median(found)) / (0.6745 * 6**0.5) if found.size else 0.0
