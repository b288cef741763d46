"""Masks whose paths are as long as they can be, and connected operators by their definition."""

import definition
import numpy as np


def snake(shape):
    """One path, a voxel wide, that runs up and down the first axis of a 2-D image."""
    path = np.zeros(shape, bool)
    path[:, ::2] = path[-1, 1::4] = path[0, 3::4] = True
    return path


def reconstruction(seed, mask, sources, maximum=True):
    """Take from the voxels at `sources` until nothing changes."""
    sources = np.vstack([sources, np.zeros((1, seed.ndim), int)])
    limit = np.minimum if maximum else np.maximum
    while True:
        grown = limit(definition.extreme_over(seed, sources, maximum, "ignore"), mask)
        if np.array_equal(grown, seed):
            return grown
        seed = grown
