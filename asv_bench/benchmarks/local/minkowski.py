"""Surface propagation: the experiment of Nikopoulos and Pitas, and where the method wins."""

import timeit

import numpy as np
from scipy import ndimage as scipy_ndi

import morphology3d as m3

from .. import common


def solid(side):
    """A ball on a slab, about a seventh of the volume."""
    z, y, x = (axis / side for axis in np.ogrid[:side, :side, :side])
    ball = (z - 0.55) ** 2 + (y - 0.5) ** 2 + (x - 0.5) ** 2 <= 0.28**2
    return ball | (abs(z - 0.25) < 0.07) & (abs(y - 0.5) < 0.3) & (abs(x - 0.5) < 0.3)


class LargeSurfacePaper:
    """A solid object in 128^3, dilated by cubes. SciPy stands for the definition."""

    params = [list(range(3, 18, 2))]
    param_names = ["side"]
    timeout = 600

    def setup(self, side):
        self.image = solid(24 if common.SMALL else 128)
        self.cube = np.ones((side,) * 3, bool)
        self.surface = m3.Surface(self.image)
        self.surface.dilation(self.cube, mode="constant")

    def time_surface(self, side):
        m3.dilation(self.image, self.cube, mode="constant", method="surface")

    def peakmem_surface(self, side):
        self.time_surface(side)

    def time_encoded_before(self, side):
        self.surface.dilation(self.cube, mode="constant")

    def track_percent_of_scipy(self, side):
        """The paper has 132.86 at side 3, and 3.84 at side 17."""
        ours = min(timeit.repeat(lambda: self.time_surface(side), number=1, repeat=5))
        theirs = timeit.timeit(lambda: scipy_ndi.binary_dilation(self.image, self.cube), number=1)
        return 100 * ours / theirs

    track_percent_of_scipy.unit = "%"


class SparseSum:
    """A few points and a large, ragged set."""

    params = [["auto", "surface", "chords", "fft"]]
    param_names = ["method"]

    def setup(self, method):
        self.points = np.random.default_rng(0).random((96,) * 3, np.float32) < 2e-4
        self.footprint = common.porous((65,) * 3, fraction=0.5, grain=1.5)

    def time_minkowski_sum(self, method):
        m3.minkowski_sum(self.points, self.footprint, method=method)

    def peakmem_minkowski_sum(self, method):
        self.time_minkowski_sum(method)
