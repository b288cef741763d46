"""Inputs that are easy to serve slowly. All have about as many bytes, so the times should match."""

import numpy as np

import morphology3d as m3

from .. import common

SCALE = 4 if common.SMALL else 1


def gray(*shape, dtype="uint8"):
    return common.gray((shape[0] // SCALE, *shape[1:]), dtype)


IMAGES = {
    "plain": lambda: gray(256, 256, 256),
    "side 257": lambda: gray(257, 257, 257),
    "side 512": lambda: gray(64, 512, 512),
    "last axis 3": lambda: gray(2365, 2365, 3),
    "last axis 5": lambda: gray(1832, 1832, 5),
    "last axis 16": lambda: gray(1024, 1024, 16),
    "Fortran": lambda: gray(256, 256, 256).T,
    "every other": lambda: gray(256, 256, 512)[..., ::2],
    "reversed": lambda: gray(256, 256, 256)[::-1, ::-1, ::-1],
    "4-D": lambda: gray(64, 64, 64, 64),
    "big-endian": lambda: gray(128, 256, 256, dtype=">i2"),
    "float64": lambda: gray(128, 128, 128, dtype="float64"),
    "int64": lambda: gray(128, 128, 128, dtype="int64"),
    "bool": lambda: gray(256, 256, 256) > 128,
    "mask 0/1": lambda: (gray(256, 256, 256) > 128).view(np.uint8),
    "mask 0/255": lambda: (gray(256, 256, 256) > 128) * np.uint8(255),
}


def footprint_named(name, ndim):
    if name == "box":
        return np.ones((31 if ndim == 3 else 11,) * ndim, bool)
    return m3.ellipsoid(1 if name == "cross" else 5 if ndim == 3 else 2.5, ndim=ndim)


class Layouts:
    params = (list(IMAGES), ["cross", "box", "ball"])
    param_names = ("image", "footprint")

    def setup(self, image, footprint):
        self.image = IMAGES[image]()
        self.footprint = footprint_named(footprint, self.image.ndim)

    def time_dilation(self, image, footprint):
        m3.dilation(self.image, self.footprint)


class Modes:
    params = (
        ["reflect", "constant", "nearest", "mirror", "wrap", "max", "min", "ignore"],
        ["box", "ball"],
    )
    param_names = ("mode", "footprint")

    def setup(self, mode, footprint):
        self.image, self.footprint = IMAGES["plain"](), footprint_named(footprint, 3)

    def time_erosion(self, mode, footprint):
        m3.erosion(self.image, self.footprint, mode=mode)


class InstructionSets:
    """In a new interpreter, since the kernels are chosen on import."""

    params = (["default", "baseline"], ["uint8", "float32", "float64"])
    param_names = ("kernels", "dtype")

    def timeraw_dilation(self, kernels, dtype):
        setup = f"""
            import os
            os.environ["MORPHOLOGY3D_SIMD"] = {"baseline" * (kernels == "baseline")!r}
            import numpy as np, morphology3d as m3
            image = np.random.default_rng(0).integers(0, 256, (128, 128, 128)).astype({dtype!r})
            ball = m3.ellipsoid(5)
            m3.dilation(image, ball)
        """
        return "m3.dilation(image, ball)", setup
