"""Calls whose time is mostly Python's: tiny arrays, loops over crops, and new footprints."""

import itertools

import numpy as np

import morphology3d as m3

from .. import common

LIBRARIES = ["morphology3d.ndimage", "scipy.ndimage"]


class Tiny:
    """9 a side."""

    params = LIBRARIES
    param_names = ["library"]

    def setup(self, library):
        self.ndi = common.optional(library)
        self.mask, self.image = common.porous((9,) * 3, 0.6), common.gray((9,) * 3)
        self.ball = m3.ball(2)

    def time_binary_erosion(self, library):
        self.ndi.binary_erosion(self.mask)

    def time_binary_dilation_by_a_ball(self, library):
        self.ndi.binary_dilation(self.mask, self.ball)

    def time_binary_fill_holes(self, library):
        self.ndi.binary_fill_holes(self.mask)

    def time_maximum_filter(self, library):
        self.ndi.maximum_filter(self.image, 3)


class Crops:
    """A loop over objects, each in a box of another shape."""

    params = LIBRARIES
    param_names = ["library"]

    def setup(self, library):
        self.ndi, self.ball = common.optional(library), m3.ball(2)
        pores = common.porous((48,) * 3)
        shapes = np.random.default_rng(0).integers(8, 48, (20 if common.SMALL else 300, 3))
        self.crops = [pores[tuple(map(slice, shape))].copy() for shape in shapes]

    def time_binary_dilation(self, library):
        for crop in self.crops:
            self.ndi.binary_dilation(crop, self.ball)


class FirstCall:
    """A ball on 128 a side. The difference between the two times is the planning."""

    params = ([10] if common.SMALL else [10, 20, 40], ["uint8", "bool"])
    param_names = ("radius", "dtype")

    def setup(self, radius, dtype):
        shape = (32 if common.SMALL else 128,) * 3
        self.image = common.porous(shape) if dtype == "bool" else common.gray(shape)
        # Each has another empty margin, and there are more of them than footprints are kept.
        margins = itertools.product(range(4), repeat=3)
        balls = [np.pad(m3.ball(radius), np.transpose([widths] * 2)) for widths in margins]
        self.known, self.new = balls[0], itertools.cycle(balls[1:])
        m3.dilation(self.image, self.known)

    def time_new_footprint(self, radius, dtype):
        m3.dilation(self.image, next(self.new))

    def time_known_footprint(self, radius, dtype):
        m3.dilation(self.image, self.known)
