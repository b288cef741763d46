from scipy.ndimage import *

__all__ = [
    "affine_transform", "center_of_mass", "convolve", "convolve1d", "correlate", "correlate1d",
    "distance_transform_bf", "extrema", "find_objects", "fourier_ellipsoid", "fourier_gaussian",
    "fourier_shift", "fourier_uniform", "gaussian_filter", "gaussian_filter1d",
    "gaussian_gradient_magnitude", "gaussian_laplace", "generate_binary_structure",
    "generic_filter", "generic_filter1d", "generic_gradient_magnitude", "generic_laplace",
    "geometric_transform", "histogram", "iterate_structure", "labeled_comprehension", "laplace",
    "map_coordinates", "maximum", "maximum_position", "mean", "median", "minimum",
    "minimum_position", "prewitt", "rotate", "shift", "sobel", "spline_filter", "spline_filter1d",
    "standard_deviation", "sum", "sum_labels", "uniform_filter", "uniform_filter1d",
    "value_indices", "variance", "vectorized_filter", "watershed_ift", "zoom",
]  # fmt: skip
