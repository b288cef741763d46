"""Distance maps, and binary morphology by balls of any radius."""

import numpy as np
from scipy import ndimage as ndi

import morphology3d as m3

from . import common


def ore_body(shape):
    """A lumpy solid with fins and clefts, made plane by plane to keep the peak of memory low."""
    y, x = np.ix_(*[np.linspace(-1, 1, size, dtype=np.float32) for size in shape[1:]])
    body = np.empty(shape, bool)
    for plane, z in zip(body, np.linspace(-1, 1, shape[0]).tolist(), strict=True):
        lumps = 0.2 * np.sin(7 * y + 3 * z) * np.cos(5 * x - 4 * z)
        folds = 0.08 * np.sin(45 * y + 9 * z) * np.sin(17 * x + 38 * z)
        plane[...] = z * z + y * y + x * x + lumps + folds < 0.55
    return body


class DistanceMap:
    params = (["morphology3d", "edt", "scipy"], ["cubic", "uneven"])
    param_names = ["library", "voxels"]

    def setup(self, library, voxels):
        image = common.porous((128,) * 3, 0.8)
        spacing = (1.0, 1.0, 1.0) if voxels == "cubic" else (2.718281, 0.976562, 0.976562)
        if library == "edt":
            edt = common.optional("edt")
            self.call = lambda: edt.edt(image, spacing, parallel=m3.get_workers())
        elif library == "scipy":
            self.call = lambda: ndi.distance_transform_edt(image, spacing)
        else:
            self.call = lambda: m3.euclidean_distance(image, spacing=spacing)

    def time_distance(self, library, voxels):
        self.call()

    def peakmem_distance(self, library, voxels):
        self.call()


class NearestVoxel:
    """The calls of SciPy's transform that must know which voxel is nearest."""

    params = (["morphology3d", "scipy"], ["sampling", "indices"])
    param_names = ["library", "asked"]

    def setup(self, library, asked):
        self.image = common.porous((32 if common.SMALL else 128,) * 3, 0.8)
        self.function = (ndi if library == "scipy" else m3.ndimage).distance_transform_edt
        self.arguments = [(0.7, 0.7, 1.3)] if asked == "sampling" else [None, False, True]

    def time_transform(self, library, asked):
        self.function(self.image, *self.arguments)

    def peakmem_transform(self, library, asked):
        self.time_transform(library, asked)


class DistanceVariants:
    """On short distances, which are searched for, and on long ones, which take envelopes."""

    params = ["porous", "body"]
    param_names = ["image"]

    def setup(self, image):
        self.image = (
            common.porous((128,) * 3, 0.8) if image == "porous" else ore_body((32, 256, 256))
        )

    def time_signed(self, image):
        m3.signed_distance(self.image)

    def time_vectors(self, image):
        m3.euclidean_distance(self.image, return_vectors=True)

    def peakmem_vectors(self, image):
        m3.euclidean_distance(self.image, return_vectors=True)


class Isotropic:
    params = (["morphology3d", "skimage"], [3, 30])
    param_names = ["library", "radius"]

    def setup(self, library, radius):
        self.module = m3 if library == "morphology3d" else common.optional("skimage.morphology")
        self.image = ore_body((96,) * 3)

    def time_closing(self, library, radius):
        self.module.isotropic_closing(self.image, radius)

    def peakmem_closing(self, library, radius):
        self.module.isotropic_closing(self.image, radius)


class Ellipsoid:
    def time_ellipsoid(self):
        m3.ellipsoid(100, spacing=(2.5, 0.7, 0.7))


class LargeRadius:
    """The distance method's time should hardly change with the radius."""

    params = (["points", "body"], [25, 100])
    param_names = ["image", "radius"]

    def setup(self, image, radius):
        shape = (128 if common.SMALL else 512,) * 3
        if image == "body":
            self.image = ore_body(shape)
        else:
            self.image = np.zeros(shape, bool)
            size = self.image.size
            self.image.flat[np.random.default_rng(0).integers(size, size=size // 10_000)] = True

    def time_dilation(self, image, radius):
        m3.isotropic_dilation(self.image, radius, method="distance")


class LargeOreBody:
    """The job of Zhang and Mao (2016), which took them about 2,210 s at each diameter."""

    params = (["auto", "distance", "chords"], [10, 20, 40, 80])
    param_names = ["method", "diameter"]
    timeout = 300

    def setup(self, method, diameter):
        self.body = ore_body((110, 135, 41) if common.SMALL else (880, 1080, 330))
        self.out = np.ones_like(self.body)

    def time_close_open(self, method, diameter):
        m3.isotropic_close_open(self.body, diameter / 2, self.out, method=method)

    def peakmem_close_open(self, method, diameter):
        self.time_close_open(method, diameter)

    def track_extra_memory(self, method, diameter):
        return common.traced_peak(lambda: self.time_close_open(method, diameter)) / self.body.size

    track_extra_memory.unit = "bytes per voxel"


class LargeOreBodyAgreement:
    params = LargeOreBody.params[1]
    param_names = ["diameter"]
    timeout = 300

    def setup(self, diameter):
        LargeOreBody.setup(self, "distance", diameter)

    def track_differences(self, diameter):
        m3.isotropic_close_open(self.body, diameter / 2, self.out, method="distance")
        self.out ^= m3.isotropic_close_open(self.body, diameter / 2, method="chords")
        return int(np.count_nonzero(self.out))

    track_differences.unit = "voxels"
