"""Topology by other means than the library's, for a 26-connected object."""

import itertools

import numpy as np
from scipy import ndimage as ndi


def euler_number(mask):
    """Count the vertices, edges, faces and cubes of the union of closed voxels."""
    padded = np.pad(mask != 0, 1)
    total = 0
    for between in itertools.product([False, True], repeat=mask.ndim):
        cells = padded
        for axis in np.flatnonzero(between):
            cells = np.delete(cells, 0, axis) | np.delete(cells, -1, axis)
        total += (-1) ** (mask.ndim - sum(between)) * int(cells.sum())
    return total


def components(mask):
    return ndi.label(mask != 0, np.ones((3,) * mask.ndim))[1]


def cavities(mask):
    """In 2-D, the holes."""
    return ndi.label(np.pad(mask == 0, 1, constant_values=True))[1] - 1


def topology(mask):
    return components(mask), cavities(mask), euler_number(mask)


def neighbour_counts(mask):
    return ndi.convolve(mask.astype(int), np.ones((3,) * mask.ndim, int), mode="constant") - mask


def tips(mask):
    return int((mask & (neighbour_counts(mask) == 1)).sum())


def is_thin(mask):
    """Whether removing any voxel but a tip would change the topology."""
    padded = np.pad(mask, 1)
    for point in np.argwhere(mask & (neighbour_counts(mask) > 1)):
        around = padded[tuple(slice(at, at + 3) for at in point)].copy()
        around[(1,) * mask.ndim] = False
        if topology(around) == (1, 0, 1):
            return False
    return True
