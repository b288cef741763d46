"""Gray drawings for the examples of the umbra tools."""

import numpy as np
from scipy import ndimage as ndi


def _stroke_of_six(radius):
    turn, arc = np.linspace(0, 2 * np.pi, 600), np.linspace(0, 1.9, 400)
    y = np.r_[60 + radius * np.sin(turn), 60 - (radius + 28) * np.sin(arc)]
    x = np.r_[48 + radius * np.cos(turn), 54 - (radius + 6) * np.cos(arc)]
    stroke = np.zeros((96, 96), bool)
    stroke[np.rint(y).astype(int), np.rint(x).astype(int)] = True
    return stroke


def six(offset):
    """A digit 6 that is 15 pixels wide, with its ridge `offset` pixels outside its middle."""
    ridge = _stroke_of_six(19 + offset)
    depth = ndi.distance_transform_edt(ndi.distance_transform_edt(~_stroke_of_six(19)) <= 7)
    height = depth / (depth + ndi.distance_transform_edt(~ridge))
    return np.rint(200 * height).astype(np.uint8)


def frames():
    """Four nested square frames, clean and with a few pixels too bright or too dark."""
    clean = np.zeros((96, 96), np.uint8)
    for margin, level in [(6, 60), (14, 160), (25, 100), (38, 220)]:
        clean[margin:-margin, margin:-margin] = level
    rng = np.random.default_rng(0)
    sites = np.zeros(clean.shape, bool)
    sites[::4, ::4] = rng.random((24, 24)) < 0.4
    sites &= (clean > 0) & (ndi.morphological_gradient(clean, 5) == 0)
    noisy = clean.copy()
    noisy[sites] = rng.integers(1, 256, sites.sum())
    return clean, noisy
