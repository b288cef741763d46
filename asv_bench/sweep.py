"""Search for calls that are slower under `accelerate` than without, on one thread.

    python asv_bench/sweep.py [PATTERN] [--seed N] [--draws N] [--large]

Each function of the table of peers is tried on seeded draws of shape, content, dtype and memory
order. A call is printed if it loses more than a tenth and more than 20 microseconds.
"""

import os

os.environ["OMP_NUM_THREADS"] = os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import functools
import importlib
import math
import re
import sys
import time
import warnings
import zlib

import numpy as np
from scipy import ndimage

import morphology3d
from morphology3d._dropin import peers

SHAPES = [(9, 9), (32, 32), (64, 64), (256, 256), (700, 700), (9, 9, 9), (20, 20, 20), (64, 64, 64)]
SHAPES += [
    (200, 200, 3),
    (3, 200, 200),
    (300, 300, 1),
    (1, 300, 300),
    (20_000, 4),
    (100,),
    (100_000,),
]
LARGE = [(2048, 2048), (128, 128, 128), (256, 256, 256)]
CONTENTS = ("smooth", "smooth", "noise", "noise", "plateaus", "speck", "empty", "full")
DTYPES = {
    "gray": ("u1", "u1", "u2", "i2", "i8", "f4", "f8"),
    "mask": ("?", "?", "?", "u1", "f8"),
    "labels": ("i4", "i4", "i8", "u2"),
}
# By a pattern of the name: the kind of image `x`, and the other arguments of some calls.
CALLS = {
    "(correlate|convolve)1d": ("gray", "[1, 2, 1]", "np.arange(8), 0"),
    "correlate|convolve": ("gray", "box(3) / 27"),
    "gaussian.*": ("gray", "1", "3"),
    "uniform_filter.*": ("gray", "3", "9"),
    "sobel|prewitt|laplace|threshold_otsu|histogram": ("gray", ""),
    "sum.*|mean|variance|standard_.*|m..imum|center_of_mass": (
        "gray",
        "regions, [1]",
        "regions, np.arange(99)",
        "",
        "regions, 1",
    ),
    "find_objects|relabel_sequential": ("labels", ""),
    "map_array": ("labels", "np.arange(99), np.arange(99.0)"),
    "ball|disk": ("gray", "RADIUS"),
    "ndimage.binary_(eros|dilat|open|clos).*": (
        "mask",
        "",
        "box(3)",
        "iterations=3",
        "iterations=2, mask=other",
    ),
    "binary_propagation": ("mask", "mask=other | (x != 0)"),
    "binary_(fill_holes|hit_or_miss)|skeletonize|thin|convex_hull_.*": ("mask", ""),
    "binary_.*": ("mask", "", "ball(2)"),
    "isotropic_.*": ("mask", "1", "4", "2, spacing=[0.7] * x.ndim"),
    "medial_axis": ("mask", "rng=0"),
    "distance_transform_edt": ("mask", "", "return_indices=True", "0.7"),
    "distance_transform_cdt": ("mask", "", "'taxicab', return_indices=True"),
    "ndimage.label": ("mask", "", "box(3)"),
    "label": ("labels gray mask", "", "connectivity=1"),
    "remove_small_objects": ("labels bool", "max_size=0", "max_size=9"),
    "remove_small_holes": ("bool", "max_size=0", "max_size=9"),
    "remove_objects_by_distance|expand_labels": ("labels", "2"),
    "clear_border": ("labels bool", ""),
    "find_boundaries": ("labels", "", "mode='inner'", "mode='outer'"),
    ".*imum_filter1d": ("gray", "3", "15, 0"),
    ".*imum_filter": ("gray", "3", "9", "footprint=ball(2)"),
    "ndimage.(grey_.*|morph.*|.*tophat)": (
        "gray",
        "3",
        "footprint=ball(1)",
        "structure=box(3) * 1.0",
    ),
    "erosion|dilation|opening|closing|.*tophat": ("gray mask", "", "ball(2)", "box(5)"),
    "median_filter": ("gray", "3", "5", "footprint=ball(1)"),
    "rank_filter|percentile_filter": ("gray", "1, 3", "20, 25 if x.ndim == 1 else 5"),
    "median": ("gray", ""),
    "rolling_ball": ("gray", "radius=2"),
    "(area|diameter)_.*": ("gray", "8", "8, 1, *tree"),
    "max_tree.*|local_m.*": ("gray", "", "connectivity=1"),
    "h_m.*": ("gray", "5"),
    "reconstruction": ("gray", "np.maximum(x, np.flip(x))"),
    "flood": ("gray mask", "middle", "middle, connectivity=1"),
    "flood_fill": ("gray", "middle, 3", "middle, 3, tolerance=20"),
    "peak_local_max": ("gray", "", "3", "2, num_peaks=5", "labels=regions"),
    "watershed": ("gray", "", "seeds", "seeds, mask=other", "halves", "seeds, compactness=0.1"),
}


def relief(shape, content, rng):
    """Values from 0 to 1."""
    if content in ("empty", "full", "speck"):
        values = np.full(shape, float(content == "full"))
        values[tuple(slice(n // 2 - 1, n // 2 + 2) for n in shape)] += content == "speck"
        return values
    values = rng.random(shape)
    if content != "noise":
        values = ndimage.gaussian_filter(values, 2.5)
        values = (values - values.min()) / np.ptp(values)
    return np.round(values * 3) / 3 if content == "plateaus" else values


class Names(dict):
    """What the arguments may name, each made on first use."""

    def __init__(self, kind, shape, rng):
        self.content, order = rng.choice(CONTENTS), rng.choice(["C", "C", "F"])
        dtype = "?" if kind == "bool" else rng.choice(DTYPES[kind])
        values, self.rng = relief(shape, self.content, rng), rng
        image = values * 200 if kind == "gray" else values > 0.6
        image = ndimage.label(image)[0] if kind == "labels" else image
        self.text = f"{np.dtype(dtype)} {shape} {order}, {self.content} {kind}"
        super().__init__(np=np, x=image.astype(dtype, order), middle=tuple(n // 2 for n in shape))
        self["box"] = lambda side: np.ones((side,) * len(shape), bool)
        self["ball"] = lambda radius: morphology3d.ellipsoid(radius, ndim=len(shape))

    def __missing__(self, name):
        x = self["x"]
        return {
            "other": lambda: relief(x.shape, "smooth", self.rng) > 0.4,
            "regions": lambda: ndimage.label(relief(x.shape, self.content, self.rng) > 0.8)[0],
            "seeds": lambda: ndimage.label(self.rng.random(x.shape) < 0.002)[0],
            "halves": lambda: (x < 70) + 2 * (x > 130),
            "tree": lambda: morphology3d.max_tree(x),
        }[name]()


def best_time(call, seconds):
    times = []
    while not times or (sum(times) < seconds and len(times) < 30):
        start = time.perf_counter()
        call()
        times.append(time.perf_counter() - start)
    return min(times)


def call_by_name(module, name, args, kwargs):
    return getattr(sys.modules[module], name)(*args, **kwargs)


def both_times(call, seconds):
    with morphology3d.accelerate():
        ours = best_time(call, seconds)
    return ours, best_time(call, seconds)


def loses(ours, peer):
    return ours > max(1.1 * peer, peer + 20e-6)


def sweep(path, shapes, draws, seed):
    """Yield a line for each call that loses."""
    module, _, name = path.rpartition(".")
    function = getattr(importlib.import_module(module), name, None)
    kinds, *calls = next(v for p, v in CALLS.items() if re.fullmatch(rf"(.*\.)?({p})", path))
    rng, is_far_ahead = np.random.default_rng([seed, zlib.crc32(path.encode())]), set()
    for shape in sorted(shapes * draws, key=math.prod) if function else ():
        names, text = Names(rng.choice(kinds.split()), shape, rng), rng.choice(calls)
        if text == "RADIUS":
            names["x"], names.text, text = min(shape[0], 60), f"radius {min(shape[0], 60)}", ""
        if (case := (text, names.content, len(shape))) in is_far_ahead:
            continue
        args, kwargs = eval(f"(lambda *a, **k: (a, k))(x, {text})", {}, names)
        call = functools.partial(call_by_name, module, name, args, kwargs)
        try:
            times = both_times(call, 0.005)
        except (ValueError, IndexError, TypeError, RuntimeError):  # the peer does not take this
            continue
        for _ in range(3):  # the machine may have been busy
            if loses(*times):
                times = tuple(map(min, times, both_times(call, 0.03)))
        if loses(*times):
            speed = f"{times[1] / times[0]:5.2f}x {times[0] * 1e3:8.3f} ms"
            yield f"{speed}  {path}(x, {text}); {names.text}"
        elif times[1] > max(0.3, 10 * times[0]):
            is_far_ahead.add(case)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("pattern", nargs="?", default="", help="of the functions' dotted names")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--draws", type=int, default=3, help="for each function and shape")
    parser.add_argument("--large", action="store_true", help="go up to 256 cubed, in an hour")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    paths = [f"{module}.{name}" for module, names in peers.NATIVE.items() for name in names]
    lost = False
    for path in filter(re.compile(options.pattern).search, paths):
        for line in sweep(path, SHAPES + LARGE * options.large, options.draws, options.seed):
            print(line, flush=True)
            lost = True
    return lost


if __name__ == "__main__":
    raise SystemExit(main())
