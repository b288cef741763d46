from skimage.segmentation import *

__all__ = [
    "active_contour", "chan_vese", "checkerboard_level_set", "disk_level_set", "felzenszwalb",
    "inverse_gaussian_gradient", "join_segmentations", "mark_boundaries", "morphological_chan_vese",
    "morphological_geodesic_active_contour", "quickshift", "random_walker", "slic",
]  # fmt: skip
