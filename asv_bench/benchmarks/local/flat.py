"""Erosion and dilation by flat footprints, beside scikit-image, SciPy and DIPlib."""

import functools
import os
import timeit

import numpy as np
import skimage.morphology as sk
from scipy import ndimage as ndi

import morphology3d as m3

from .. import common

LIBRARIES = ["morphology3d", "skimage", "scipy", "diplib"]


def cube(side):
    return (max(side // 6, 16) if common.SMALL else side,) * 3


def footprint_named(name):
    kind, _, size = name.partition(" ")
    if kind == "irregular":
        return ndi.gaussian_filter(np.random.default_rng(0).normal(size=(int(size),) * 3), 1.5) > 0
    if kind == "box":
        return np.ones((int(size),) * 3, np.uint8)
    return sk.ball(1) if kind == "cross" else getattr(m3, kind)(int(size))


def dilation_by(library, image, footprint):
    """Return a call that dilates; or skip a peer that would run out of memory or take minutes."""
    if library == "morphology3d":
        return functools.partial(m3.dilation, image, footprint)
    if image.dtype == bool:  # masks meet only balls here
        ways = _ways_for_a_mask(library, image, len(footprint) // 2)
        return min(ways, key=lambda way: min(timeit.repeat(way, number=1, repeat=2)))
    count = int(footprint.sum())
    if library == "diplib":
        dip = common.optional("diplib")
        shape = "rectangular" if footprint.all() else "diamond" if count == 7 else None
        element = dip.SE(len(footprint), shape) if shape else dip.SE(dip.Image(footprint > 0, None))
        common.skip_if(not shape and len(footprint) > 41, "too slow")
        return functools.partial(dip.Dilation, image, element)
    if not footprint.all():
        common.skip_if(footprint.size * count * 8 > 2e9, "its table of offsets is over 2 GB")
        common.skip_if(image.size * count > (3e8 if common.SMALL else 1.2e10), "too slow")
    if library == "skimage":
        return functools.partial(sk.dilation, image, footprint)
    return functools.partial(ndi.grey_dilation, image, footprint=footprint)


def _ways_for_a_mask(library, mask, radius):
    """Yield a peer's ways to dilate by a ball: its distance map and, if small, its filters."""
    ball = sk.ball(radius) > 0
    if library == "diplib":
        dip = common.optional("diplib")
        yield lambda: dip.EuclideanDistanceTransform(~mask, "object", "separable") <= radius
        filters = [functools.partial(dip.Dilation, mask, dip.SE(dip.Image(ball, None)))]
        filters += [functools.partial(dip.BinaryDilation, mask, 1, 1)] * (radius == 1)
    elif library == "skimage":
        yield functools.partial(sk.isotropic_dilation, mask, radius)
        filters = [functools.partial(sk.dilation, mask, ball)]
    else:
        yield lambda: ndi.distance_transform_edt(~mask) <= radius
        filters = [functools.partial(ndi.binary_dilation, mask, ball)]
    if radius <= 4:
        yield from filters


class _Dilation:
    repeat = (1, 9, 2.0)
    rounds = 1
    warmup_time = 0

    def prepare(self, library, image, footprint):
        self.call = dilation_by(library, image, footprint_named(footprint))
        if library == "morphology3d":
            self.call()  # plans once, as in any program that filters more than one volume

    def time_dilation(self, *_):
        self.call()


class Footprints(_Dilation):
    """uint8, 256 a side."""

    params = (
        ["cross", "box 3", "box 31", "ball 2", "ball 5", "ball 15", "irregular 11"],
        LIBRARIES,
    )
    param_names = ("footprint", "library")

    def setup(self, footprint, library):
        self.prepare(library, common.gray(cube(256)), footprint)


class Radius(_Dilation):
    """A ball on 128 a side."""

    params = ([1, 2, 4, 8, 16, 32], ["uint8", "bool"], LIBRARIES)
    param_names = ("radius", "dtype", "library")

    def setup(self, radius, dtype, library):
        image = common.porous(cube(128)) if dtype == "bool" else common.gray(cube(128))
        self.prepare(library, image, f"ball {radius}")


class Dtype(_Dilation):
    """ball(5) on 128 a side."""

    params = (["int16", "float32", "float64"], LIBRARIES)
    param_names = ("dtype", "library")

    def setup(self, dtype, library):
        self.prepare(library, common.gray(cube(128), dtype), "ball 5")


class Size(_Dilation):
    """ball(2) on uint8. 552 a side is ten times 256 a side."""

    params = ([64, 256, 552], LIBRARIES)
    param_names = ("side", "library")

    def setup(self, side, library):
        self.prepare(library, common.gray(cube(side)), "ball 2")


class Threads:
    """ball(15) on uint8."""

    params = ([256, 552], [1, 2, 4])
    param_names = ("side", "workers")

    def setup(self, side, workers):
        common.skip_if(workers > os.cpu_count(), "too few cores")
        self.image, self.ball = common.gray(cube(side)), sk.ball(15)

    def time_dilation(self, side, workers):
        m3.dilation(self.image, self.ball, workers=workers)


class Zonohedra:
    """uint8, 512 a side: the time should hardly grow with the radius."""

    params = ([16, 32, 64],)
    param_names = ("radius",)

    def setup(self, radius):
        self.image, self.solid = common.gray(cube(512)), m3.zonohedron(radius)

    def time_dilation(self, radius):
        m3.dilation(self.image, self.solid)

    def peakmem_dilation(self, radius):
        m3.dilation(self.image, self.solid)


class Fit:
    def setup(self):
        self.radii = iter(np.linspace(1000, 999, 10**5))  # a new one each time: fits are cached

    def time_fit_zonohedron(self):
        m3.fit_zonohedron(next(self.radii))


class Copy:
    """The floor under `Footprints`."""

    def setup(self):
        self.image = common.gray(cube(256))

    def time_copy(self):
        self.image.copy()


class Overhead:
    params = (LIBRARIES[:2],)
    param_names = ("library",)

    def setup(self, library):
        self.image, self.erosion = (
            common.gray((32, 32)),
            (sk if library == "skimage" else m3).erosion,
        )

    def time_erosion_32_by_32(self, library):
        self.erosion(self.image)


class PeakMemory:
    """uint8 on 64 a side, where the peers' tables dwarf the image."""

    params = ([4, 10], LIBRARIES)
    param_names = ("radius", "library")

    def setup(self, radius, library):
        self.call = dilation_by(library, common.gray(cube(64)), sk.ball(radius))

    def peakmem_dilation(self, radius, library):
        self.call()


class WorkingMemory:
    """What a call on 640 a side allocates beyond its output, as a share of its input."""

    params = (["dilation", "opening"], ["ball 15", "box 31"], ["C", "F"])
    param_names = ("function", "footprint", "order")
    unit = "volumes"

    def setup(self, function, footprint, order):
        self.image = common.gray(cube(640)).T if order == "F" else common.gray(cube(640))

    def track_beyond_output(self, function, footprint, order):
        call = functools.partial(getattr(m3, function), self.image, footprint_named(footprint))
        return common.traced_peak(call) / self.image.nbytes - 1


def timeraw_import():
    return "import morphology3d", "import numpy"
