from scipy.ndimage import *

__all__ = [
    "affine_transform", "distance_transform_bf", "extrema", "fourier_ellipsoid", "fourier_gaussian",
    "fourier_shift", "fourier_uniform", "generate_binary_structure", "generic_filter",
    "generic_filter1d", "generic_gradient_magnitude", "generic_laplace", "geometric_transform",
    "histogram", "iterate_structure", "labeled_comprehension", "map_coordinates",
    "maximum_position", "median", "minimum_position", "rotate", "shift", "spline_filter",
    "spline_filter1d", "value_indices", "vectorized_filter", "watershed_ift", "zoom",
]  # fmt: skip
