from skimage.restoration import *

__all__ = [
    "ball_kernel", "calibrate_denoiser", "cycle_spin", "denoise_bilateral", "denoise_invariant",
    "denoise_nl_means", "denoise_tv_bregman", "denoise_tv_chambolle", "denoise_wavelet",
    "ellipsoid_kernel", "estimate_sigma", "inpaint_biharmonic", "richardson_lucy",
    "unsupervised_wiener", "unwrap_phase", "wiener",
]  # fmt: skip
