"""One call of every public function that takes an image, for the tests of what all promise."""

import warnings

import numpy as np
from scipy import ndimage as ndi

import morphology3d as m3

NO_IMAGE = {"ball", "disk", "ellipsoid", "zonohedron", "fit_zonohedron", "explain", "show_config"}
NO_IMAGE |= {"accelerate", "Acceleration"}
NO_IMAGE |= {"get_workers", "set_workers", "Plan", "Granulometry", "VoxelClass", "ZonohedronFit"}


def native_names(module):
    return sorted(
        name
        for name, value in vars(module).items()
        if name[0] != "_" and callable(value) and value.__module__.startswith("morphology3d")
        if not name.endswith("_ipython_extension")
    )


def inputs(side):
    """A tile of smooth noise, repeated to fill a cube, as each kind of image."""
    noise = ndi.gaussian_filter(np.random.default_rng(0).normal(size=(24,) * 3), 1.5, mode="wrap")
    tile = np.clip(128 + 40 * noise / noise.std(), 1, 255).astype(np.uint8)
    gray = np.pad(tile, (0, side - 24), "wrap")
    mask = gray > 135
    return {"gray": gray, "mask": mask, "labels": gray // 16 * mask, "plane": gray[0].copy()}


BALL = m3.ellipsoid(3)
_FLAT = "erosion dilation opening closing white_tophat black_tophat"
_BINARY = "binary_erosion binary_dilation binary_opening binary_closing"
_GROUPS = [
    (m3, f"{_FLAT} gradient fuzzy_edges fuzzy_filter fuzzy_enhance", "gray", BALL),
    (m3, f"{_BINARY} minkowski_sum", "mask", BALL),
    (m3, "isotropic_erosion isotropic_dilation isotropic_opening isotropic_closing", "mask", 2),
    (m3, "isotropic_close_open isotropic_open_close spectral_dilation spectral_erosion", "mask", 2),
    (m3, "euclidean_distance signed_distance chamfer_distance local_thickness label", "mask"),
    (m3, "remove_small_objects remove_small_holes skeletonize distance_smoothing", "mask"),
    (m3, "convex_hull_image convex_hull_object covering_polyhedron", "mask"),
    (m3, "curve_skeleton", "mask"),
    (m3, "label_dilation label_erosion label_opening label_closing", "labels", 2),
    (m3, "local_maxima local_minima", "gray"),
    (m3, "h_maxima h_minima", "gray", 9),
    (m3, "granulometry", "mask", [1, 2]),
    (m3.ndimage, f"{_BINARY} binary_hit_or_miss binary_propagation binary_fill_holes", "mask"),
    (m3.ndimage, "distance_transform_edt distance_transform_cdt label", "mask"),
    (m3.ndimage, "grey_erosion grey_dilation grey_opening grey_closing", "gray", 5),
    (
        m3.ndimage,
        "morphological_gradient morphological_laplace white_tophat black_tophat",
        "gray",
        5,
    ),
    (m3.ndimage, "minimum_filter maximum_filter minimum_filter1d maximum_filter1d", "gray", 5),
    (m3.umbra, "lift smooth convex_hull convex_deficiency skeletonize", "plane"),
    (m3.umbra, "project top_surface", "mask"),
    (m3, "area_opening area_closing diameter_opening diameter_closing", "gray", 9),
    (m3, "max_tree max_tree_local_maxima fill_holes", "gray"),
    (m3, "opening_by_reconstruction closing_by_reconstruction", "gray", BALL),
    (m3, "keep_largest split_objects surface_skeleton medial_axis", "mask"),
    (m3, "prune", "mask", 3),
    (m3, "thin", "plane"),
    (m3, "label_majority label_fill_holes label_properties", "labels"),
    (m3, "remove_objects_by_distance", "labels", 3),
    (m3.ndimage, "median_filter", "gray", 3),
    (m3.ndimage, "rank_filter percentile_filter", "gray", 20, 5),
    (m3.ndimage, "correlate1d convolve1d", "gray", [0.2, 0.5, 0.1]),
    (m3.ndimage, "correlate convolve", "gray", BALL / 200),
    (m3.ndimage, "gaussian_filter1d gaussian_filter gaussian_laplace", "gray", 1.5),
    (m3.ndimage, "gaussian_gradient_magnitude uniform_filter1d uniform_filter", "gray", 3),
    (m3.ndimage, "sobel prewitt laplace", "gray"),
    (m3.filters, "gaussian", "gray"),
    (m3.util, "map_array", "labels", [9, 10], [0.5, 2]),
    (m3.segmentation, "relabel_sequential", "labels"),
    (m3.filters, "median", "gray", BALL),
    (m3.feature, "peak_local_max", "gray"),
    (m3.segmentation, "watershed", "gray"),
    (m3.segmentation, "find_boundaries clear_border expand_labels", "labels"),
]


def _quietly(function):
    def call(image):
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return function(image)

    return call


def _with(function, *arguments, **keywords):
    return lambda image: function(image, *arguments, **keywords)


# name: (the kind of image, a call that takes it)
CALLS = {
    f"{module.__name__}.{name}".removeprefix("morphology3d."): (
        kind,
        _with(getattr(module, name), *rest),
    )
    for module, names, kind, *rest in _GROUPS
    for name in names.split()
}
CALLS |= {
    "reconstruction": ("gray", lambda image: m3.reconstruction(image // 2, image)),
    "Surface": ("mask", lambda image: m3.Surface(image).dilation(BALL)),
    "lines": ("gray", _with(m3.erosion, m3.zonohedron(6), method="lines")),
    "distance": ("mask", _with(m3.dilation, BALL, method="distance")),
    "surface": ("mask", _with(m3.dilation, BALL, method="surface")),
    "fft": ("mask", _with(m3.dilation, BALL, method="fft")),
    "flood": ("gray", lambda image: m3.flood(image, (0, 0, 0), tolerance=60)),
    "flood_fill": ("gray", lambda image: m3.flood_fill(image, (0, 0, 0), 0, tolerance=60)),
    "impose_minima": ("gray", lambda image: m3.impose_minima(image, image == 128)),
    "restoration.rolling_ball": ("gray", _with(m3.restoration.rolling_ball, radius=3)),
    "watershed-scan": ("gray", _with(m3.segmentation.watershed, ties="scan")),
    "classify_surface": ("mask", _quietly(m3.classify_surface)),
    "isthmus": ("mask", _with(m3.skeletonize, method="isthmus")),
    "non-flat": ("gray", _with(m3.ndimage.grey_dilation, structure=BALL)),
}


def _per_label(function):
    def call(image):
        with np.errstate(invalid="ignore"):
            return np.nan_to_num(function(image, np.indices(image.shape)[0] // 4, [1, 3]))

    return call


def _of_any(function):
    """For what an empty image does not have."""
    return lambda image: np.asarray(function(image) if image.size else 0)


_STATISTICS = "sum sum_labels mean variance standard_deviation minimum maximum center_of_mass"
CALLS |= {f"ndimage.{n}": ("gray", _per_label(getattr(m3.ndimage, n))) for n in _STATISTICS.split()}
CALLS |= {
    "ndimage.find_objects": (
        "labels",
        lambda image: np.array(
            [s.stop for box in m3.ndimage.find_objects(image) for s in box or ()]
        ),
    ),
    "filters.threshold_otsu": ("gray", _of_any(m3.filters.threshold_otsu)),
    "exposure.histogram": ("gray", _of_any(m3.exposure.histogram)),
}


def _in_chunks(function):
    def call(image):
        import dask.array as da

        return np.asarray(as_array(function(da.from_array(image, (-1, -1, len(image) // 2)))))

    return call


LAZY_CALLS = {
    f"lazy.{name}": ("mask", _in_chunks(getattr(m3.lazy, name))) for name in native_names(m3.lazy)
}


def as_array(result):
    """The first array of whatever a call returns."""
    if isinstance(result, m3.Granulometry):
        return np.asarray(result.volumes)
    if isinstance(result, dict):
        return np.array([*result.values()], float)
    return result[0] if isinstance(result, tuple) else result
