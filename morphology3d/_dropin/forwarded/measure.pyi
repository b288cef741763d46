from skimage.measure import *

__all__ = [
    "CircleModel", "EllipseModel", "LineModelND", "RansacModelProtocol", "approximate_polygon",
    "block_reduce", "blur_effect", "centroid", "euler_number", "find_contours",
    "grid_points_in_poly", "inertia_tensor", "inertia_tensor_eigvals", "intersection_coeff",
    "manders_coloc_coeff", "manders_overlap_coeff", "marching_cubes", "mesh_surface_area",
    "moments", "moments_central", "moments_coords", "moments_coords_central", "moments_hu",
    "moments_normalized", "pearson_corr_coeff", "perimeter", "perimeter_crofton", "points_in_poly",
    "profile_line", "ransac", "regionprops", "regionprops_table", "shannon_entropy",
    "subdivide_polygon",
]  # fmt: skip
