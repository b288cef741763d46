"""How much is lost by leaving the choice of method to the planner, and where each method wins."""

import functools
import time

import numpy as np
from scipy import ndimage as ndi

import morphology3d as m3

from .. import common

METHODS = ["chords", "lines", "distance", "surface", "fft"]
SHAPE = (40, 40, 40) if common.SMALL else (128, 128, 128)
# A method is not tried when its own estimate is this many times the time of "auto".
HOPELESS = 25


def image_named(name):
    rng = np.random.default_rng(0)
    if name == "sparse":
        return rng.random(SHAPE) < 1e-4
    if name == "dense":
        return rng.random(SHAPE) < 0.5
    if name == "compact":
        return np.pad(m3.ellipsoid(SHAPE[0] // 4).astype(bool), SHAPE[0] // 4)
    return common.porous(SHAPE) if name == "porous" else common.gray(SHAPE)


@functools.cache
def footprint_named(kind, side):
    rng = np.random.default_rng(side)
    if kind == "round":
        return m3.ellipsoid(side // 2)
    if kind == "boxy":
        return np.ones((side,) * 3, bool)
    if kind == "hollow":
        return m3.ellipsoid(side // 2).astype(bool) ^ np.pad(m3.ellipsoid(side // 2 - 1), 1).astype(
            bool
        )
    if kind == "blobs":
        return ndi.gaussian_filter(rng.normal(size=(side,) * 3), side / 8) > 0
    return rng.random((side,) * 3) < 0.2


def seconds(image, footprint, method):
    """The best of a few calls; fewer of slow ones."""
    times = []
    while len(times) < 2 or (len(times) < 30 and sum(times) < (0 if common.SMALL else 0.15)):
        start = time.perf_counter()
        m3.dilation(image, footprint, method=method)
        times.append(time.perf_counter() - start)
    return min(times)


def regret(image_name, kind, side):
    image, footprint = image_named(image_name), footprint_named(kind, side)
    chosen = seconds(image, footprint, "auto")
    costs = m3.explain(image, footprint).costs
    forced = [seconds(image, footprint, m) for m in costs if costs[m] < HOPELESS * chosen]
    return min(chosen, seconds(image, footprint, "auto")) / min(forced)


FOOTPRINTS = [
    ("round", 3), ("round", 15), ("round", 41), ("round", 101),
    ("boxy", 5), ("boxy", 21), ("boxy", 101),
    ("hollow", 9), ("hollow", 61),
    ("scattered", 7), ("scattered", 31), ("scattered", 101),
]  # fmt: skip
CASES = [
    (image, kind, side)
    for image in ("sparse", "dense", "compact", "porous", "gray")
    for kind, side in FOOTPRINTS
    if (image, kind, side) != ("gray", "scattered", 101) and (side < 20 or not common.SMALL)
]


class Regret:
    """The time of "auto" over that of the best forced method."""

    timeout = 900

    def setup_cache(self):
        return {" ".join(map(str, case)): regret(*case) for case in CASES}

    def track_worst(self, regrets):
        return max(regrets.values())

    def track_median(self, regrets):
        return float(np.median(list(regrets.values())))

    def track_share_over_1_3(self, regrets):
        return float(np.mean([value > 1.3 for value in regrets.values()]))

    track_worst.unit = track_median.unit = "ratio"
    track_share_over_1_3.unit = "share"


class Methods:
    """Each method forced, on bool images of 128 a side."""

    params = (
        ["porous round", "porous boxy", "porous scattered", "sparse blobs"],
        [5, 11] if common.SMALL else [3, 7, 15, 31, 61, 101],
        METHODS,
    )
    param_names = ("case", "side", "method")
    unit = "seconds"

    def setup(self, case, side, method):
        image, kind = case.split()
        self.image, self.footprint = image_named(image), footprint_named(kind, side)
        cost = m3.explain(self.image, self.footprint).costs.get(method, np.inf)
        common.skip_if(cost > 5, "it cannot serve, or would take too long")

    def track_dilation(self, case, side, method):
        return seconds(self.image, self.footprint, method)
