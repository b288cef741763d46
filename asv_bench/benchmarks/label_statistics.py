"""Statistics per label, relabelling and thresholds, beside the peers'."""

import numpy as np
from scipy import ndimage

from . import common


class PerLabel:
    params = (
        ["morphology3d.ndimage", "scipy.ndimage"],
        [
            "sum_labels",
            "mean",
            "variance",
            "standard_deviation",
            "minimum",
            "maximum",
            "center_of_mass",
        ],
    )
    param_names = ["library", "function"]

    def setup(self, library, function):
        self.function = getattr(common.optional(library), function)
        self.image = common.gray((128,) * 3, "float32")
        self.labels, count = ndimage.label(common.porous((128,) * 3, 0.1))
        self.index = np.arange(1, count + 1)

    def time_all_labels(self, *_):
        self.function(self.image, self.labels, self.index)


class Others:
    params = ["morphology3d", "skimage"]
    param_names = ["library"]

    def setup(self, library):
        for name in ("exposure", "filters", "segmentation", "util"):
            setattr(self, name, common.optional(f"{library}.{name}"))
        self.ndi = common.optional(
            "scipy.ndimage" if library == "skimage" else f"{library}.ndimage"
        )
        self.image = common.gray((128,) * 3, "float32")
        self.labels = 3 * ndimage.label(common.porous((128,) * 3, 0.1))[0]

    def time_find_objects(self, _):
        self.ndi.find_objects(self.labels)

    def time_gaussian(self, _):
        self.filters.gaussian(self.image, 2)

    def time_histogram(self, _):
        self.exposure.histogram(self.labels)

    def time_threshold_otsu(self, _):
        self.filters.threshold_otsu(self.image)

    def time_relabel_sequential(self, _):
        self.segmentation.relabel_sequential(self.labels)

    def time_map_array(self, _):
        self.util.map_array(self.labels, np.arange(999), np.arange(999.0))
