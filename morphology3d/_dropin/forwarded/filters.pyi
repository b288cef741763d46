from skimage.filters import *

__all__ = [
    "LPIFilter2D", "apply_hysteresis_threshold", "butterworth", "correlate_sparse",
    "difference_of_gaussians", "farid", "farid_h", "farid_v", "filter_forward", "filter_inverse",
    "frangi", "gabor", "gabor_kernel", "hessian", "laplace", "meijering", "prewitt", "prewitt_h",
    "prewitt_v", "rank_order", "roberts", "roberts_neg_diag", "roberts_pos_diag", "sato", "scharr",
    "scharr_h", "scharr_v", "sobel", "sobel_h", "sobel_v", "threshold_isodata", "threshold_li",
    "threshold_local", "threshold_mean", "threshold_minimum", "threshold_multiotsu",
    "threshold_niblack", "threshold_sauvola", "threshold_triangle", "threshold_yen",
    "try_all_threshold", "unsharp_mask", "wiener", "window",
]  # fmt: skip
