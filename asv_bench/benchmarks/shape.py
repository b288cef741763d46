"""Skeletons, hulls, chamfer distances and the umbra tools."""

import numpy as np
from scipy import ndimage as ndi

import morphology3d as m3
from morphology3d import ndimage, umbra

from . import common


def library(name):
    return m3 if name == "morphology3d" else common.optional("skimage.morphology")


class Skeletonize:
    params = ["morphology3d", "skimage"]
    param_names = ["library"]

    def setup(self, name):
        self.skeletonize = library(name).skeletonize
        self.image = common.porous((96,) * 3)

    def time_skeletonize(self, name):
        self.skeletonize(self.image)

    def peakmem_skeletonize(self, name):
        self.skeletonize(self.image)


class ConvexHull:
    params = ["morphology3d", "skimage"]
    param_names = ["library"]

    def setup(self, name):
        self.library = library(name)
        z, y, x = np.ogrid[-32:32, -32:32, -32:32]
        self.volume = common.porous((64,) * 3) & (z**2 + y**2 + x**2 < 30**2)
        self.plane = common.porous((256, 256))

    def time_image(self, name):
        self.library.convex_hull_image(self.volume)

    def peakmem_image(self, name):
        self.library.convex_hull_image(self.volume)

    def time_objects_2d(self, name):
        self.library.convex_hull_object(self.plane)


class ChamferSteps:
    params = (["morphology3d", "scipy"], ["taxicab", "chessboard"])
    param_names = ["library", "metric"]

    def setup(self, name, metric):
        self.transform = (ndi if name == "scipy" else ndimage).distance_transform_cdt
        self.image = common.porous((128,) * 3, fraction=0.75)

    def time_transform(self, name, metric):
        self.transform(self.image, metric)

    def peakmem_transform(self, name, metric):
        self.transform(self.image, metric)


class VolumeTools:
    params = [
        "chamfer_distance",
        "distance_smoothing",
        "covering_polyhedron",
        "classify_surface",
        "curve_skeleton",
    ]
    param_names = ["tool"]

    def setup(self, tool):
        self.tool = getattr(m3, tool)
        self.image = common.porous((128,) * 3)

    def time_tool(self, tool):
        self.tool(self.image)

    def peakmem_tool(self, tool):
        self.tool(self.image)


class Umbra:
    params = ["lift", "top_surface", "smooth", "convex_hull", "convex_deficiency", "skeletonize"]
    param_names = ["tool"]

    def setup(self, tool):
        self.tool = getattr(umbra, tool)
        self.image = common.gray((192, 192), grain=4)

    def time_tool(self, tool):
        self.tool(self.image)

    def peakmem_tool(self, tool):
        self.tool(self.image)


class UmbraSolid:
    def setup(self):
        self.solid = umbra.lift(common.gray((192, 192), grain=4))

    def time_project(self):
        umbra.project(self.solid)

    def time_scipy_chamfer(self):
        """The yardstick for the tools in `Umbra`."""
        ndi.distance_transform_cdt(self.solid)
