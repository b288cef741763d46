"""Median filters, the majority and the rolling ball, beside their peers."""

import math

import numpy as np
import skimage.filters.rank
import skimage.restoration
from scipy import ndimage as ndi

import morphology3d as m3

from ..common import SMALL, gray, skip_if, traced_peak

DTYPES = ["uint8", "float64"] if SMALL else ["uint8", "uint16", "float32", "float64"]
SHAPES = {1: (2**18,), 2: (512, 512), 3: (64, 64, 64)}
if SMALL:
    SHAPES = {1: (2000,), 2: (40, 40), 3: (10, 10, 10)}


def noisy(shape, dtype):
    """A texture with noise, and with all the levels that the dtype allows."""
    values = gray(shape, "float64") + np.random.default_rng(0).uniform(0, 16, shape)
    return (values * (240 if dtype == "uint16" else 0.9)).astype(dtype)


class Sides:
    """Time against the side of a box. It should rise with no step where kernels hand over."""

    params = (
        ["morphology3d", "scipy"],
        [1, 2, 3],
        DTYPES,
        [5] if SMALL else [3, 5, 7, 9, 11, 13, 15, 19, 23, 27, 31],
    )
    param_names = ("library", "ndim", "dtype", "side")

    def setup(self, library, ndim, dtype, side):
        skip_if(library == "scipy" and side**ndim > 1000, "SciPy would take minutes in all")
        self.image = noisy(SHAPES[ndim], dtype)
        self.median = (ndi if library == "scipy" else m3.ndimage).median_filter

    def time_median(self, library, ndim, dtype, side):
        self.median(self.image, side)


class Balls:
    """Time and scratch space against the radius of a ball."""

    params = (["bool", *DTYPES], [2] if SMALL else [1, 2, 3, 5, 7, 10, 15])
    param_names = ("dtype", "radius")

    def setup(self, dtype, radius):
        self.image = gray(SHAPES[3]) > 128 if dtype == "bool" else noisy(SHAPES[3], dtype)
        self.ball = m3.ball(radius)

    def time_median(self, dtype, radius):
        m3.ndimage.median_filter(self.image, footprint=self.ball)

    def track_scratch(self, dtype, radius):
        return traced_peak(lambda: self.time_median(dtype, radius)) - self.image.nbytes

    track_scratch.unit = "bytes"


class Scaling:
    """128^3 voxels, and ten times as many."""

    params = (["uint8", "float32"], [3] if SMALL else [3, 5, 11], [12] if SMALL else [128, 276])
    param_names = ("dtype", "side", "length")

    def setup(self, dtype, side, length):
        self.image = gray((length,) * 3, dtype)

    def time_median(self, dtype, side, length):
        m3.ndimage.median_filter(self.image, side)


class Majority:
    params = (["morphology3d", "skimage"], [1] if SMALL else [1, 2, 5])
    param_names = ("library", "radius")

    def setup(self, library, radius):
        self.labels, self.ball = gray(SHAPES[3], grain=6) // 48, m3.ball(radius)
        self.majority = skimage.filters.rank.majority if library == "skimage" else m3.label_majority

    def time_majority(self, library, radius):
        self.majority(self.labels, self.ball)


class RollingBall:
    params = (["morphology3d", "skimage"], [2, 3], DTYPES, [2] if SMALL else [4, 25, 100])
    param_names = ("library", "ndim", "dtype", "radius")

    def setup(self, library, ndim, dtype, radius):
        sums = math.prod(SHAPES[ndim]) * (2 * radius + 1) ** ndim
        skip_if(sums > (1e9 if library == "skimage" else 1e11), "it would take minutes in all")
        self.image = noisy(SHAPES[ndim], dtype)
        self.roll = (skimage if library == "skimage" else m3).restoration.rolling_ball

    def time_rolling_ball(self, library, ndim, dtype, radius):
        self.roll(self.image, radius=radius)
