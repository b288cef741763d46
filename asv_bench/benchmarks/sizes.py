"""Local thickness, granulometry and label morphology."""

import numpy as np

import morphology3d as m3

from . import common


class LocalThickness:
    params = ["morphology3d", "localthickness"]  # the second is approximate
    param_names = ["library"]

    def setup(self, library):
        self.module = m3 if library == "morphology3d" else common.optional(library)
        self.image = common.porous((96,) * 3)

    def time_thickness(self, library):
        self.module.local_thickness(self.image)

    def peakmem_thickness(self, library):
        self.module.local_thickness(self.image)


class LargeBallThickness:
    """Painting the ball of every voxel would take minutes. Off the grid, no one ball covers all."""

    params = ["on the grid", "off the grid"]
    param_names = ["centre"]

    def setup(self, centre):
        radius = 40 if common.SMALL else 200
        offsets = np.arange(-radius - 2, radius + 3) + (0.3 if centre == "off the grid" else 0)
        disc = np.add.outer(offsets**2, offsets**2)
        self.ball = np.array([disc < radius**2 - z * z for z in offsets])

    def time_thickness(self, centre):
        m3.local_thickness(self.ball)

    def peakmem_thickness(self, centre):
        m3.local_thickness(self.ball)


class Granulometry:
    params = ["binary", "gray", "gray by zonohedra"]
    param_names = ["image"]

    def setup(self, image):
        self.image = (common.porous if image == "binary" else common.gray)((128,) * 3)
        self.footprint = "zonohedron" if image == "gray by zonohedra" else "ball"

    def time_granulometry(self, image):
        m3.granulometry(self.image, range(1, 9), footprint=self.footprint)

    def peakmem_granulometry(self, image):
        self.time_granulometry(image)


def labelled(count):
    """The same pores, cut into about `count` labels by a grid of boxes."""
    cell = np.arange(128) * round(count ** (1 / 3)) // 128
    z, y, x = np.ix_(cell, cell, cell)
    return ((1 + z + 128 * y + 128**2 * x) * common.porous((128,) * 3, 0.5)).astype(np.uint32)


class Labels:
    params = (["dilation", "erosion", "opening", "closing"], [5, 50_000])
    param_names = ["operator", "labels"]

    def setup(self, operator, labels):
        self.labels, self.function = labelled(labels), getattr(m3, f"label_{operator}")

    def time_operator(self, operator, labels):
        self.function(self.labels, 4)

    def peakmem_operator(self, operator, labels):
        self.function(self.labels, 4)


class ExpandLabels:
    """Unit voxels take the local path, and 0.7 a distance transform."""

    params = (["morphology3d", "skimage"], [1] if common.SMALL else [1, 0.7])
    param_names = ["library", "spacing"]

    def setup(self, library, spacing):
        self.labels = labelled(5)[: 16 if common.SMALL else None]
        self.module = common.optional(f"{library}.segmentation")

    def time_expand_labels(self, library, spacing):
        self.module.expand_labels(self.labels, 4, spacing)

    def peakmem_expand_labels(self, library, spacing):
        self.time_expand_labels(library, spacing)
