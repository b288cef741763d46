"""The FFT method, the analytic ball, and the filters of Kukal et al."""

import numpy as np

import morphology3d as m3

from .. import common


def stepped(levels):
    """Slabs of rising value, so that no level can be skipped."""
    ramp = np.arange(96, dtype=np.uint8) // (96 // levels)
    return ramp[:, None, None] * common.porous((96,) * 3)


class FFT:
    params = [[2, 8], [11, 41]]
    param_names = ["levels", "side"]

    def setup(self, levels, side):
        self.image = stepped(levels)
        self.footprint = np.random.default_rng(0).random((side,) * 3) < 0.3
        m3.dilation(self.image[:3, :3, :3], method="fft")  # imports scipy.fft

    def time_dilation(self, levels, side):
        m3.dilation(self.image, self.footprint, method="fft")

    def peakmem_dilation(self, levels, side):
        self.time_dilation(levels, side)


class Spectral:
    params = [["spectral_dilation", "spectral_erosion"], [4.2, 30.5]]
    param_names = ["function", "radius"]

    def setup(self, function, radius):
        self.image = common.porous((128,) * 3)
        m3.spectral_dilation(self.image[:3, :3, :3], 1)

    def time_wrapped(self, function, radius):
        getattr(m3, function)(self.image, radius, mode="wrap")

    def peakmem_wrapped(self, function, radius):
        self.time_wrapped(function, radius)


class Filters:
    params = [["gradient", "fuzzy_edges", "fuzzy_filter", "fuzzy_enhance"]]
    param_names = ["function"]

    def setup(self, function):
        self.image, self.footprint = common.gray((192,) * 3), m3.ball(3)

    def time_filter(self, function):
        getattr(m3, function)(self.image, self.footprint)

    def peakmem_filter(self, function):
        self.time_filter(function)
