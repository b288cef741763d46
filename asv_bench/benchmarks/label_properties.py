"""Tables of labelled objects."""

import numpy as np
from scipy import ndimage as ndi

import morphology3d as m3

from . import common

SHAPE = (32 if common.SMALL else 128,) * 3
# scikit-image has no surface area in 3-D, so it does less.
SHARED = ["label", "area", "bbox", "centroid", "euler_number", "axis_major_length"]
SHARED += ["axis_minor_length", "intensity_min", "intensity_max", "intensity_mean"]


class Table:
    params = ["morphology3d", "peer"]
    param_names = ["library"]

    def setup(self, library):
        labels, gray = ndi.label(common.porous(SHAPE, 0.12, 2))[0], common.gray(SHAPE, "float32")
        if library == "peer":
            measure = common.optional("skimage.measure")
            self.call = lambda: measure.regionprops_table(labels, gray, SHARED)
        else:
            self.call = lambda: m3.label_properties(labels, gray)

    def time_label_properties(self, library):
        self.call()

    def peakmem_label_properties(self, library):
        self.call()


class ManyLabels:
    """Cubes of one label each fill the volume."""

    params = [2, 8, 32]
    param_names = ["side"]

    def setup(self, side):
        cubes = np.arange(1, (SHAPE[0] // side) ** 3 + 1, dtype=np.int32)
        self.labels = np.kron(cubes.reshape((SHAPE[0] // side,) * 3), np.ones((side,) * 3, "i4"))

    def time_label_properties(self, side):
        m3.label_properties(self.labels)
