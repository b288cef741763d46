"""The max-tree, and the filters by area and diameter."""

import time

import numpy as np

import morphology3d as m3

from . import common


class Operators:
    """The volume is small, since scikit-image would take minutes on a large one."""

    params = ["morphology3d", "peer"]
    param_names = ["library"]

    def setup(self, library):
        self.sk = m3 if library == "morphology3d" else common.optional("skimage.morphology")
        self.image = common.gray((8 if common.SMALL else 40,) * 3)

    def time_max_tree(self, library):
        self.sk.max_tree(self.image)

    def time_max_tree_local_maxima(self, library):
        self.sk.max_tree_local_maxima(self.image)

    def time_area_opening(self, library):
        self.sk.area_opening(self.image)

    def time_area_closing(self, library):
        self.sk.area_closing(self.image)

    def time_diameter_opening(self, library):
        self.sk.diameter_opening(self.image)

    def time_diameter_closing(self, library):
        self.sk.diameter_closing(self.image)


class Scaling:
    """The greater side is ten times the voxels, and should cost about the same for each."""

    params = (["texture", "noise", "ramp"], [48] if common.SMALL else [128, 276])
    param_names = ["pattern", "side"]

    def setup(self, pattern, side):
        shape = (side,) * 3
        self.image = {
            "texture": lambda: common.gray(shape),
            "noise": lambda: np.random.default_rng(0).random(shape, np.float32),
            "ramp": lambda: np.arange(side**3, dtype=np.int32).reshape(shape),
        }[pattern]()

    def track_time_per_voxel(self, pattern, side):
        start = time.perf_counter()
        m3.area_opening(self.image, 100)
        return (time.perf_counter() - start) * 1e9 / self.image.size

    track_time_per_voxel.unit = "ns"

    def track_bytes_per_voxel(self, pattern, side):
        peak = common.traced_peak(lambda: m3.area_opening(self.image, 100))
        return (peak - self.image.nbytes) / self.image.size

    track_bytes_per_voxel.unit = "bytes"
