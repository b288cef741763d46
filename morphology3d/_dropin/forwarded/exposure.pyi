from skimage.exposure import *

__all__ = [
    "adjust_gamma", "adjust_log", "adjust_sigmoid", "cumulative_distribution", "equalize_adapthist",
    "equalize_hist", "is_low_contrast", "match_histograms", "rescale_intensity",
]  # fmt: skip
