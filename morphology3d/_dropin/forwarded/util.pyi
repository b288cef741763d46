from skimage.util import *

__all__ = [
    "FailedEstimationAccessError", "PendingSkimage2Change", "apply_parallel", "compare_images",
    "crop", "dtype_limits", "img_as_bool", "img_as_float", "img_as_float32", "img_as_float64",
    "img_as_int", "img_as_ubyte", "img_as_uint", "invert", "label_points", "lookfor", "montage",
    "random_noise", "regular_grid", "regular_seeds", "slice_along_axes", "unique_rows",
    "view_as_blocks", "view_as_windows",
]  # fmt: skip
