"""Linear filters, beside SciPy's."""

import numpy as np

from . import common


class Filters:
    params = (["morphology3d.ndimage", "scipy.ndimage"], ["uint8", "float32"])
    param_names = ["library", "dtype"]

    def setup(self, library, dtype):
        self.ndi, self.image = common.optional(library), common.gray((128,) * 3, dtype)

    def time_correlate1d(self, *_):
        self.ndi.correlate1d(self.image, [1, 2, 3, 4])

    def time_convolve1d(self, *_):
        self.ndi.convolve1d(self.image, [1, 2, 1], 0)

    def time_correlate(self, *_):
        self.ndi.correlate(self.image, np.ones((3, 3, 3)) / 27)

    def time_convolve(self, *_):
        self.ndi.convolve(self.image, np.ones((5, 5, 1)) / 25)

    def time_gaussian_filter1d(self, *_):
        self.ndi.gaussian_filter1d(self.image, 5)

    def time_gaussian_filter(self, *_):
        self.ndi.gaussian_filter(self.image, 2)

    def time_gaussian_laplace(self, *_):
        self.ndi.gaussian_laplace(self.image, 2)

    def time_gaussian_gradient_magnitude(self, *_):
        self.ndi.gaussian_gradient_magnitude(self.image, 1)

    def time_uniform_filter1d(self, *_):
        self.ndi.uniform_filter1d(self.image, 31)

    def time_uniform_filter(self, *_):
        self.ndi.uniform_filter(self.image, 9)

    def time_sobel(self, *_):
        self.ndi.sobel(self.image)

    def time_prewitt(self, *_):
        self.ndi.prewitt(self.image)

    def time_laplace(self, *_):
        self.ndi.laplace(self.image)

    def peakmem_gaussian_laplace(self, *_):
        self.ndi.gaussian_laplace(self.image, 2)
