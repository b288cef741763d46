"""The watershed, peaks, boundaries and markers, beside scikit-image's."""

import numpy as np

import morphology3d as m3

from . import common

SHAPE = (32 if common.SMALL else 160,) * 3
LIBRARIES = ["morphology3d", "skimage"]


def module(library, name):
    return getattr(m3, name) if library == "morphology3d" else common.optional(f"skimage.{name}")


def flood(relief):
    """The arguments of a watershed: few markers and few levels, or many of both."""
    if relief == "distance":
        mask = common.porous(SHAPE)
        distance = m3.euclidean_distance(mask, dtype=np.float64)
        return {"image": -distance, "markers": m3.label(m3.h_maxima(distance, 1)), "mask": mask}
    image = common.gray(SHAPE, "uint8" if relief == "gradient" else "float32")
    image = m3.gradient(image) if relief == "gradient" else image
    return {"image": image, "markers": m3.label(m3.h_minima(image, 4))}


class Watershed:
    params = (["distance", "gradient", "smooth"], [*LIBRARIES, "scan"])
    param_names = ["relief", "library"]

    def setup(self, relief, library):
        self.arguments = flood(relief) | ({"ties": "scan"} if library == "scan" else {})
        self.watershed = module(library.replace("scan", "morphology3d"), "segmentation").watershed

    def time_watershed(self, *_):
        self.watershed(**self.arguments)


class WatershedVariants:
    params = (["watershed_line", "compactness"], LIBRARIES)
    param_names = ["variant", "library"]

    def setup(self, variant, library):
        self.arguments = flood("distance") | {variant: 0.1 if variant == "compactness" else True}
        self.watershed = module(library, "segmentation").watershed

    def time_watershed(self, *_):
        self.watershed(**self.arguments)


class WatershedMemory:
    unit = "bytes per voxel"

    def track_scan(self):
        arguments = flood("smooth")
        peak = common.traced_peak(lambda: m3.segmentation.watershed(**arguments, ties="scan"))
        return (peak - arguments["markers"].nbytes) / arguments["image"].size


class PeakLocalMax:
    params = ([7] if common.SMALL else [1, 3, 7], LIBRARIES)
    param_names = ["min_distance", "library"]

    def setup(self, _, library):
        self.distance = m3.euclidean_distance(common.porous(SHAPE), dtype=np.float64)
        self.peak_local_max = module(library, "feature").peak_local_max

    def time_peak_local_max(self, min_distance, _):
        self.peak_local_max(self.distance, min_distance)


class FindBoundaries:
    params = (["thick", "outer"], LIBRARIES)
    param_names = ["mode", "library"]

    def setup(self, _, library):
        self.labels = m3.split_objects(common.porous(SHAPE))
        self.find_boundaries = module(library, "segmentation").find_boundaries

    def time_find_boundaries(self, mode, _):
        self.find_boundaries(self.labels, mode=mode)


class Markers:
    def setup(self):
        self.mask, self.image = common.porous(SHAPE), common.gray(SHAPE)

    def time_split_objects(self):
        m3.split_objects(self.mask)

    def time_impose_minima(self):
        m3.impose_minima(self.image, self.image < 30)
