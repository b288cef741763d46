"""Rank filters and the majority by their definitions: the tests' oracles."""

import definition
import numpy as np


def _shifted(padded, offsets, reach, shape):
    boxes = [tuple(map(slice, corner, corner + shape)) for corner in offsets + reach]
    return np.stack([padded[box] for box in boxes], axis=-1)


def windows(image, offsets, mode, cval=0):
    """The values at each voxel's offsets, along a new last axis."""
    image = image != 0 if image.dtype == bool else image.astype(image.dtype.newbyteorder("="))
    reach = np.abs(offsets).max(axis=0)
    if mode == "constant":
        padded = np.full(image.shape + 2 * reach, cval, image.dtype)
        padded[tuple(map(slice, reach, reach + image.shape))] = image
    else:
        per_axis = zip(image.shape, reach, strict=True)
        padded = image[
            np.ix_(*[np.pad(np.arange(n), r, definition.PAD_MODES[mode]) for n, r in per_axis])
        ]
    return _shifted(padded, offsets, reach, image.shape)


def offsets_of(footprint, origin=0):
    return np.argwhere(footprint) - np.array(np.shape(footprint)) // 2 - origin


def ranked(image, footprint, rank, mode="reflect", cval=0, origin=0):
    return np.sort(windows(image, offsets_of(footprint, origin), mode, cval))[..., rank]


def majority(labels, footprint):
    offsets = offsets_of(footprint)
    values = windows(labels, offsets, "constant")
    inside = windows(np.ones(labels.shape, bool), offsets, "constant")
    result, most = np.zeros(labels.shape, values.dtype), np.zeros(labels.shape, int)
    for label in np.unique(values):  # in rising order, so the lowest keeps a tie
        votes = ((values == label) & inside).sum(axis=-1)
        result[votes > most] = label
        most = np.maximum(most, votes)
    return result
