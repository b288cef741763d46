from skimage.feature import *

__all__ = [
    "BRIEF", "CENSURE", "Cascade", "ORB", "SIFT", "blob_dog", "blob_doh", "blob_log", "canny",
    "corner_fast", "corner_foerstner", "corner_harris", "corner_kitchen_rosenfeld",
    "corner_moravec", "corner_orientations", "corner_peaks", "corner_shi_tomasi", "corner_subpix",
    "daisy", "draw_haar_like_feature", "draw_multiblock_lbp", "fisher_vector", "graycomatrix",
    "graycoprops", "haar_like_feature", "haar_like_feature_coord", "hessian_matrix",
    "hessian_matrix_det", "hessian_matrix_eigvals", "hog", "learn_gmm", "local_binary_pattern",
    "match_descriptors", "match_template", "multiblock_lbp", "multiscale_basic_features",
    "plot_matched_features", "shape_index", "structure_tensor", "structure_tensor_eigenvalues",
]  # fmt: skip
