"""The `scipy.ndimage` front, beside SciPy."""

import numpy as np

from . import common

LIBRARIES = ["morphology3d.ndimage", "scipy.ndimage"]


class Binary:
    params = LIBRARIES
    param_names = ["library"]

    def setup(self, library):
        self.ndi = common.optional(library)
        self.pores = common.porous((128,) * 3)
        self.inlet = self.pores.copy()
        self.inlet[1:] = False

    def time_dilation_10_times(self, library):
        self.ndi.binary_dilation(self.pores, iterations=10)

    def peakmem_dilation_10_times(self, library):
        self.ndi.binary_dilation(self.pores, iterations=10)

    def time_dilation_100_times_in_a_mask(self, library):
        self.ndi.binary_dilation(self.inlet, iterations=100, mask=self.pores)

    def time_erosion_5_times_in_a_mask(self, library):
        self.ndi.binary_erosion(self.pores, iterations=5, mask=self.pores[::-1])

    def time_opening(self, library):
        self.ndi.binary_opening(self.pores)

    def time_hit_or_miss(self, library):
        self.ndi.binary_hit_or_miss(self.pores)


class Flat:
    params = LIBRARIES
    param_names = ["library"]

    def setup(self, library):
        self.ndi = common.optional(library)
        self.image = common.gray((128,) * 3)

    def time_maximum_filter(self, library):
        self.ndi.maximum_filter(self.image, 7)

    def time_minimum_filter1d(self, library):
        self.ndi.minimum_filter1d(self.image, 15, axis=0)

    def time_white_tophat(self, library):
        self.ndi.white_tophat(self.image, 7)

    def time_morphological_laplace(self, library):
        self.ndi.morphological_laplace(self.image, 3)


class NonFlat:
    params = (LIBRARIES, ["uint8", "float32"])
    param_names = ["library", "dtype"]

    def setup(self, library, dtype):
        self.ndi = common.optional(library)
        self.image = common.gray((80,) * 3, dtype) // 2
        self.paraboloid = 27 - ((np.indices((7, 7, 7)) - 3) ** 2).sum(axis=0)

    def time_dilation(self, library, dtype):
        self.ndi.grey_dilation(self.image, structure=self.paraboloid)

    def peakmem_dilation(self, library, dtype):
        self.ndi.grey_dilation(self.image, structure=self.paraboloid)
