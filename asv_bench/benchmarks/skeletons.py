"""Isthmus thinning and pruning, and the 2-D thinnings beside scikit-image's."""

import morphology3d as m3

from . import common

VOLUME = (48,) * 3 if common.SMALL else (192,) * 3
PLANE = (128, 128) if common.SMALL else (1000, 1000)


class Isthmus:
    """The peer for both is Lee's method, which `time_skimage_lee` runs."""

    def setup(self):
        self.image = common.porous(VOLUME)

    def time_curves(self):
        m3.skeletonize(self.image, method="isthmus")

    def time_surfaces(self):
        m3.surface_skeleton(self.image)

    def peakmem_surfaces(self):
        m3.surface_skeleton(self.image)

    def time_skimage_lee(self):
        common.optional("skimage.morphology").skeletonize(self.image)


class Prune:
    def setup(self):
        self.skeleton = m3.skeletonize(common.porous(VOLUME), method="isthmus", persistence=0)

    def time_prune(self):
        m3.prune(self.skeleton, 8)


class Thinning2D:
    params = (["morphology3d", "skimage"], ["skeletonize", "thin", "medial_axis"])
    param_names = ["library", "function"]

    def setup(self, name, function):
        library = m3 if name == "morphology3d" else common.optional("skimage.morphology")
        self.function = getattr(library, function)
        self.image = common.porous(PLANE, fraction=0.75, grain=6)

    def time_function(self, name, function):
        self.function(self.image)
