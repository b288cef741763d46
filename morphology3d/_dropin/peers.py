"""What stands in for what: the table behind `accelerate`, the forwarding and the manual."""

import enum


class Form(enum.Flag):
    """How the peer lays out its result, which `accelerate` imitates."""

    C = 0  # a plain array in C order
    ORDER = enum.auto()  # in the memory order of the image
    FORTRAN = enum.auto()  # in Fortran order, if the image is contiguous in that order
    TYPE = enum.auto()  # of the image's subclass
    WIDE = enum.auto()  # in C order, and wider than the image, which is thus cheaper to transpose


C, ORDER, FORTRAN, TYPE, WIDE = Form.C, Form.ORDER, Form.FORTRAN, Form.TYPE, Form.WIDE

# Each of our modules that mirrors one of a peer.
MIRRORS = {
    "morphology3d.exposure": "skimage.exposure",
    "morphology3d.feature": "skimage.feature",
    "morphology3d.filters": "skimage.filters",
    "morphology3d.measure": "skimage.measure",
    "morphology3d.restoration": "skimage.restoration",
    "morphology3d.segmentation": "skimage.segmentation",
    "morphology3d.util": "skimage.util",
    "morphology3d": "skimage.morphology",
    "morphology3d.ndimage": "scipy.ndimage",
}

# The peer's submodules that users import by name, and for which we have no file.
SUBMODULES = {
    "skimage.morphology": ("convex_hull", "footprints", "grayreconstruct", "misc"),
    "skimage.feature": ("peak",),
    "skimage.filters": ("rank", "thresholding"),
    "skimage.segmentation": ("boundaries",),
    "scipy.ndimage": ("filters", "fourier", "interpolation", "measurements", "morphology"),
}

# The peer's functions that have a native namesake in the mirror.
NATIVE = {
    "skimage.morphology": {
        "area_closing": C,
        "area_opening": TYPE,
        "ball": C,
        "binary_closing": C,
        "binary_dilation": C,
        "binary_erosion": C,
        "binary_opening": C,
        "black_tophat": ORDER | TYPE,
        "closing": ORDER | TYPE,
        "convex_hull_image": C,
        "convex_hull_object": C,
        "diameter_closing": C,
        "diameter_opening": TYPE,
        "dilation": ORDER | TYPE,
        "disk": C,
        "erosion": ORDER | TYPE,
        "flood": FORTRAN,
        "flood_fill": TYPE,
        "h_maxima": C,
        "h_minima": C,
        "isotropic_closing": C,
        "isotropic_dilation": C,
        "isotropic_erosion": C,
        "isotropic_opening": C,
        "label": WIDE,
        "local_maxima": C,
        "local_minima": C,
        "max_tree": WIDE,
        "max_tree_local_maxima": WIDE,
        "medial_axis": C,
        "opening": ORDER | TYPE,
        "reconstruction": C,
        "remove_objects_by_distance": TYPE,
        "remove_small_holes": ORDER | TYPE,
        "remove_small_objects": TYPE,
        "skeletonize": C,
        "thin": TYPE,
        "white_tophat": ORDER | TYPE,
    },
    "skimage.feature": {"peak_local_max": C},
    "skimage.filters": {"gaussian": C, "median": C, "threshold_otsu": C},
    "skimage.exposure": {"histogram": C},
    "skimage.util": {"map_array": C},
    "skimage.measure": {"label": WIDE},
    "skimage.restoration": {"rolling_ball": C},
    "skimage.segmentation": {
        "clear_border": TYPE,
        "expand_labels": ORDER | TYPE,
        "find_boundaries": ORDER,
        "relabel_sequential": C,
        "watershed": C,
    },
    "scipy.ndimage": {
        "binary_closing": C,
        "binary_dilation": C,
        "binary_erosion": C,
        "binary_fill_holes": C,
        "binary_hit_or_miss": C,
        "binary_opening": C,
        "binary_propagation": C,
        "black_tophat": C,
        "center_of_mass": C,
        "convolve": C,
        "convolve1d": C,
        "correlate": C,
        "correlate1d": C,
        "distance_transform_cdt": ORDER,
        "distance_transform_edt": WIDE,
        "find_objects": C,
        "gaussian_filter": C,
        "gaussian_filter1d": C,
        "gaussian_gradient_magnitude": C,
        "gaussian_laplace": C,
        "grey_closing": C,
        "grey_dilation": C,
        "grey_erosion": C,
        "grey_opening": C,
        "label": WIDE,
        "laplace": C,
        "maximum": C,
        "maximum_filter": C,
        "maximum_filter1d": C,
        "mean": C,
        "median_filter": C,
        "minimum": C,
        "minimum_filter": C,
        "minimum_filter1d": C,
        "morphological_gradient": C,
        "morphological_laplace": C,
        "percentile_filter": C,
        "prewitt": C,
        "rank_filter": C,
        "sobel": C,
        "standard_deviation": C,
        "sum": C,
        "sum_labels": C,
        "uniform_filter": C,
        "uniform_filter1d": C,
        "variance": C,
        "white_tophat": C,
    },
}

# Functions of packages that we do not depend on, and have no mirror of: see `edt_package.py`.
OPTIONAL = {"edt": {"edt": FORTRAN, "edtsq": FORTRAN}}

# The newest release of each peer that .ci/matrix tests.
NEWEST_TESTED = {"scipy": (1, 18), "skimage": (0, 27)}

# A function of `_skimage2` is replaced if it is the very one above, or the original of that copy:
# a namesake may mean something else. These differ only in defaults, and scikit-image calls them.
ALSO_IN_SKIMAGE2 = {"skimage.feature.peak_local_max"}

# What ``accelerate(exact=False)`` adds to a call.
INEXACT = {"skimage.segmentation.watershed": {"ties": "scan"}}
