"""Draw a call of any function in the table of peers, awkward and wrong arguments included."""

import importlib
import inspect
import re

import cases
import numpy as np

from morphology3d._dropin import peers

PATHS = [f"{module}.{name}" for module, names in peers.NATIVE.items() for name in names]
MODES = ("reflect", "constant", "nearest", "mirror", "wrap")
JUNK = (None, -1, 0, 1.5, "x", (), [1, 2], np.nan, np.uint8(2), np.int64(1), np.float32(2))
DTYPES = (
    "?",
    "u1",
    "u1",
    "i1",
    "u2",
    "i2",
    "i2",
    "u4",
    "i4",
    "i4",
    "u8",
    "i8",
    "i8",
    "f4",
    "f8",
) * 2


def function_at(path):
    module, _, name = path.rpartition(".")
    return getattr(importlib.import_module(module), name, None)


class Drawer:
    """A method for each name of an argument. The same seed draws the same call."""

    def __init__(self, path, seed):
        self.path, self.name, self.rng = path, path.rpartition(".")[2], np.random.default_rng(seed)
        is_plane = self.is_("thin|medial_axis|convex_hull_object") and self.chance(0.9)
        self.ndim = 2 if is_plane else self.pick(1, 2, 2, 2, 3, 3, 3, 3, 4)
        least, most = self.pick(1, 3, 3, 5), {1: 40, 2: 16, 3: 9, 4: 6}[self.ndim]
        self.shape = tuple(self.rng.integers(least, most, self.ndim).tolist())
        if self.chance(0.01):
            self.shape = (0, *self.shape[1:])
        self.given = {}

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def chance(self, probability):
        return self.rng.random() < probability

    def is_(self, pattern):
        return re.fullmatch(pattern, self.name) is not None

    def call(self):
        """Return the positional arguments and the keywords."""
        parameters = inspect.signature(function_at(self.path)).parameters.values()
        first, *others = [p for p in parameters if p.kind != p.VAR_KEYWORD]
        self.first = self.radius() if first.name == "radius" else self.image()
        if self.is_("gaussian_(laplace|grad.*)"):
            others.append(inspect.Parameter("truncate", 3, default=4.0))
        for p in others:
            is_needed = p.default is p.empty or p.name in (
                "size",
                "radius",
                "rng",
                "labels",
                "index",
            )
            if hasattr(self, f"_{p.name}") and (is_needed or self.chance(0.35)):
                is_junk = self.chance(0.015) and p.name not in ("rng", "radius")
                self.given[p.name] = self.pick(*JUNK) if is_junk else getattr(self, f"_{p.name}")()
        if "footprint" in self.given and self.chance(0.9):
            self.given.pop("size", None)
        return (self.first,), self.given

    def laid_out(self, array):
        layout = self.pick("C", "C", "C", "C", "F", "F", *cases.LAYOUTS)
        result = cases.lay_out(array, layout)
        result.flags.writeable = self.chance(0.9)
        return result

    def blobs(self):
        noise = self.rng.random(self.shape)
        for axis in range(self.ndim if self.chance(0.7) else 0):
            noise = (noise + np.roll(noise, 1, axis) + np.roll(noise, -1, axis)) / 3
        return noise

    def mask(self):
        share = self.pick(0, 0.02, 0.2, 0.5, 0.5, 0.5, 0.8, 0.98, 1)
        noise = self.blobs()
        return noise <= np.quantile(noise, share) if share and noise.size else noise < 0

    def values(self, dtype):
        dtype, kind = np.dtype(dtype), self.pick("mask", "few", "few", "smooth", "smooth", "wide")
        if dtype.kind == "b":
            return (
                cases.random_values(self.rng, self.shape, "?") if self.chance(0.1) else self.mask()
            )
        if kind == "mask":
            return (self.mask() * self.pick(1, 1, 100, 256)).astype(dtype)
        if kind == "few":
            return (self.rng.integers(self.pick(-2, 1, 1, 1), 5, self.shape) * self.mask()).astype(
                dtype
            )
        if kind == "smooth":
            return (self.blobs() * self.pick(120, 120, 8, 1e-9)).astype(dtype)
        values = cases.random_values(self.rng, self.shape, dtype)
        limits = np.finfo(dtype) if dtype.kind == "f" else np.iinfo(dtype)
        extremes = [limits.min, limits.max, *[np.nan, np.inf, -np.inf] * (dtype.kind == "f")]
        for _ in range(self.pick(0, 1, 3)):
            values[self.rng.random(self.shape) < 0.05] = self.pick(*extremes)
        return values

    def image(self):
        if self.is_(
            "binary_.*|isotropic_.*|convex.*|skel.*|thin|medial.*|distance.*|remove_small.*"
        ):
            dtype = "?" if self.chance(0.6) else self.pick(*DTYPES, "f2")
        else:
            dtype = self.pick(*DTYPES, "f2")
        values = self.values(dtype)
        if (
            self.is_("remove_.*|find_objects|histogram|threshold_otsu")
            and values.dtype.kind in "iu"
            and values.itemsize > 2
        ):
            values %= 1000  # the peer allocates a table up to the highest label
        return values.tolist() if self.chance(0.01) else self.laid_out(values)

    def element(self, sides=(1, 2, 3, 3, 3, 4, 5)):
        ndim = self.ndim - self.chance(0.02)
        if self.chance(0.4):
            reach = np.abs(np.indices((3,) * ndim) - 1).sum(axis=0)
            mask = np.asarray(reach <= self.rng.integers(1, self.ndim + 1))
        else:
            mask = self.rng.random([self.pick(*sides) for _ in range(ndim)]) < self.pick(
                0.5, 0.8, 1
            )
        mask = np.asarray(mask).astype(self.pick("?", "?", "u1", "i8", "f8"))
        return mask.tolist() if self.chance(0.03) else mask

    def each_axis(self, *options):
        return (
            self.pick(*options)
            if self.chance(0.6)
            else tuple(self.pick(*options) for _ in self.shape)
        )

    def flag(self):
        return self.chance(0.5)

    _brute_force = _return_distances = _return_indices = _return_num = _in_place = flag
    _allow_borders = _strict_radius = _offset_coordinates = _include_borders = flag
    _return_distance = _nansafe = flag
    _structure1 = _structure2 = element

    def _watershed_line(self):
        return self.flag() and self.ndim < 4  # beyond, the peer's queue soon grows out of hand

    def radius(self):
        if self.is_("gaussian.*"):
            return self.pick(None, None, None, 0, 2)
        return self.pick(0, 1, 2, 3, 5, 1.5, 2.3, 2**0.5, 0.3, -1, np.uint8(3), np.float32(2.1))

    _radius = _distance = radius

    def _footprint(self):
        if self.is_("local_m.*"):
            return self.element([3])
        if self.is_("h_m.*|flood.*|reconstruction"):
            return self.element([1, 3, 3, 3, 5])
        if "morphology" in self.path and self.chance(0.2):
            least = self.is_("binary.*")  # with no repeats, these may never end
            return [(self.element(), self.pick(1 * least, 1, 2)) for _ in range(self.pick(1, 2))]
        return self.element()

    def _structure(self):
        if self.is_("binary_.*|label"):
            return self.element([3] if self.is_("label") else [1, 2, 3, 3, 3])
        shape = np.shape(self.given.get("footprint", self.element()))
        return self.rng.integers(-3, 4, shape) * self.pick(1, 1, 0, 0.7)

    def _size(self):
        return self.pick(1, 2, 3, 5) if self.is_(".*1d") else self.each_axis(1, 2, 3, 3, 5)

    def _out(self):
        if self.chance(0.2):
            return self.first
        dtype = np.asarray(self.first).dtype if self.chance(0.6) else self.pick(*DTYPES, "f2")
        if self.is_("binary_.*|isotropic_.*") and self.chance(0.6):
            dtype = bool
        return np.ones(self.shape, dtype, self.pick("C", "C", "F"))

    def _output(self):
        return (
            self._out()
            if self.chance(0.6)
            else self.pick(np.dtype(self.pick(*DTYPES)), float, "f4")
        )

    def _distances(self):
        return np.zeros(self.shape, "f8" if "edt" in self.name else "i4", self.pick("C", "F"))

    def _indices(self):
        return self.flag() if self.is_("local_m.*") else np.zeros((self.ndim, *self.shape), "i4")

    def _mode(self):
        if self.is_("find_boundaries"):
            return self.pick("thick", "inner", "outer", "outer", "outer", "subpixel")
        if "morphology" in self.path:
            return self.pick("max", "min", "ignore", *MODES * (not self.is_("binary.*")))
        return self.each_axis(*MODES) if self.chance(0.3) else self.pick(*MODES, "grid-wrap")

    def _cval(self):
        return self.pick(0, 1, 3, 3, -2, 0.1, 300, 1e20, np.inf, np.nan)

    def _origin(self):
        return self.each_axis(0, 0, -1, 1)

    _origin1 = _origin2 = _origin

    def _axis(self):
        return int(self.rng.integers(-self.ndim, self.ndim + self.chance(0.1)))

    def _axes(self):
        axes = self.rng.permutation(self.ndim)[: self.pick(self.ndim, self.ndim, 1, 2)].tolist()
        for name in ("footprint", "weights", "structure", "structure1", "structure2"):
            if isinstance(array := self.given.get(name), np.ndarray) and array.ndim > len(axes):
                self.given[name] = array[(0,) * (array.ndim - len(axes))]
        return tuple(sorted(axes) if self.chance(0.6) else axes)

    def _mask(self):
        if self.is_("reconstruction"):
            return self._bound()
        return self.laid_out(self.mask() if self.chance(0.8) else self.values(self.pick(*DTYPES)))

    def _bound(self):
        seed = np.asarray(self.first)
        self.erodes = self.chance(0.4)
        other = self.values(seed.dtype.name if self.chance(0.8) else self.pick(*DTYPES))
        return self.laid_out((np.minimum if self.erodes else np.maximum)(seed, other))

    def _method(self):
        if self.is_("reconstruction"):
            return "erosion" if getattr(self, "erodes", False) else "dilation"
        return self.pick("lee", "lee", "zhang", None)

    def _connectivity(self):
        if self.is_("watershed|.*_(open|clos)ing|max_tree.*") and self.chance(0.25):
            element = np.asarray(self.element([3]))
            return np.maximum(element, np.flip(element))
        return self.pick(1, 1, 2, self.ndim, self.ndim + 1, None)

    def _offset(self):
        return self.pick(1, 2, 250, 0) if self.is_("relabel.*") else np.ones(self.ndim, int)

    def _markers(self):
        if self.chance(0.15):
            return self.pick(1, 4, 10)
        markers = self.rng.integers(1, 5, self.shape) * (self.rng.random(self.shape) < 0.1)
        return self.laid_out(markers.astype(self.pick("i4", "i4", "i8", *DTYPES)))

    def _labels(self):
        labels = self.rng.integers(1, 4, self.shape) if self.chance(0.5) else 1
        return self.laid_out((labels * self.mask()).astype(self.pick("i4", "i8", *DTYPES)))

    def _seed_point(self):
        point = [int(self.rng.integers(-side, side + 1)) for side in self.shape]
        return tuple(point) if self.chance(0.95) else point

    def _parent(self):
        from skimage.morphology import max_tree

        image = np.array(self.first, float)
        if image.size and min(image.shape) > 2 and not np.isnan(image).any():
            parent, self.given["tree_traverser"] = max_tree(
                -image if "clos" in self.name else image
            )
            return parent
        return None

    def _kernel(self):
        heights = self.rng.random([self.pick(1, 3, 3, 4) for _ in self.shape]) * 5
        return np.where(self.rng.random(heights.shape) < 0.1, np.inf, heights)

    def _priority(self):
        return self.rng.integers(0, 4, self.pick(5, 1000))

    def _metric(self):
        return self.pick("taxicab", "chessboard", self.element([3]))

    def _tolerance(self):
        return self.pick(1e-10, 0, 0.3) if "hull" in self.name else self.pick(0, 1, 2.5, 30, 1e30)

    def _sampling(self):
        return self.each_axis(1, 2, 0.5, 0.1, 0.3, 0.977, np.float32(0.7))

    _spacing = _sampling

    def _exclude_border(self):
        return self.pick(True, False, False, self.each_axis(0, 1, 2))

    def _weights(self):
        shape = [self.pick(1, 2, 3, 3, 5) for _ in range(1 if self.is_(".*1d") else self.ndim)]
        weights = self.rng.normal(size=shape).round(self.pick(0, 1, 9))
        return weights + self.pick(0, 1, -1) * np.flip(weights)

    def _sigma(self):
        options = (0.6, 1, 1.3, np.float32(0.8), 0)
        return self.pick(*options) if self.is_(".*1d") else self.each_axis(*options)

    def _index(self):
        several = self.rng.integers(-1, 6, self.pick(0, 1, 4, 4))
        return self.pick(several, several, several.tolist(), [1, 2**40], 2, None)

    def _input_vals(self):
        return self.rng.integers(-2, 6, 5)

    def _output_vals(self):
        return (self.rng.random(5) * 100).astype(self.pick(*DTYPES))

    def _hist(self):
        counts = self.rng.integers(0, 3, 9)
        return self.pick(None, None, counts, (counts, np.arange(9) / 2))

    def _h(self):
        return self.pick(1, 2, 30, 0.5, 2.0, 0, 200, np.uint8(2), np.int64(2), np.float32(1.5))


def _picker(options):
    return lambda drawer: drawer.pick(*options)


for _names, _options in {
    "iterations": (1, 2, 3, 0, -1),
    "border_value": (0, 1, True),
    "rank": (0, 1, 2, -1, -2),
    "percentile": (0, 20, 50, 99.5, 100, -30),
    "min_size max_size area_threshold diameter_threshold": (0, 1, 2, 3, 3, 8, 2.5, 10_000),
    "min_distance": (0, 1, 1, 2, 2, 3, 1.5),
    "num_peaks num_peaks_per_label": (0, 1, 2, 5, None, np.inf),
    "threshold_abs": (None, 0, 1, 50.5),
    "threshold_rel": (None, 0, 0.5),
    "p_norm": (1, 2, 3, np.inf),
    "background bgval new_value": (0, 1, 2, -1, 300, 2.5),
    "buffer_size max_num_iter": (0, 1, 2),
    "compactness": (0, 0.01, 1),
    "dtype": (bool, np.uint8, float),
    "decomposition": (None, None, "sequence", "crosses"),
    "behavior": ("ndimage", "ndimage", "rank"),
    "num_threads workers": (1, None),
    "shift_x": (False, True),
    "order": (0, 1, 2, 3),
    "truncate": (4.0, 1, 2.5),
    "max_label": (0, 2, 7),
    "nbins": (1, 2, 7, 256),
    "source_range": ("image", "image", "dtype"),
    "normalize preserve_range": (False, True),
    "channel_axis": (None, 0, -1),
    "rng": (0, 1, 2),
}.items():
    for _name in _names.split():
        setattr(Drawer, f"_{_name}", _picker(_options))
