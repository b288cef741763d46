"""Volumes for the examples: read from a file, or generated."""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage as ndi


def read(path):
    """Read a TIFF, NIfTI, .npy or .npz file. Exit with a message if it cannot be read."""
    name = Path(path).name.lower()
    try:
        if name.endswith((".tif", ".tiff")):
            import tifffile

            return tifffile.imread(path)
        if name.endswith((".nii", ".nii.gz")):
            import nibabel

            return np.asarray(nibabel.load(path).dataobj)
        if name.endswith(".npy"):
            return np.load(path)
        if name.endswith(".npz"):
            with np.load(path) as arrays:
                return max(arrays.values(), key=np.size)
    except Exception as error:  # each reader has its own errors for a damaged file
        sys.exit(f"Cannot read {path}: {error}")
    sys.exit(f"Cannot read {path}: pass a .tif, .nii, .nii.gz, .npy or .npz file.")


def from_command_line(generate):
    """Read the file named on the command line, or else call `generate`."""
    return read(sys.argv[1]) if len(sys.argv) > 1 else generate()


def porous(side=128, fraction=0.3, grain=4):
    """A binary volume in which `fraction` is pore."""
    noise = np.random.default_rng(0).standard_normal((side,) * 3, np.float32)
    field = ndi.gaussian_filter(noise, grain)
    return field < np.quantile(field, fraction)


def cement(side=128, voids=90):
    """A noisy, bright uint8 matrix with dark round voids, of radius 2 to 12."""
    rng = np.random.default_rng(0)
    image = 150 + 90 * ndi.gaussian_filter(rng.standard_normal((side,) * 3, np.float32), 1.5)
    for radius in np.clip(rng.lognormal(1.6, 0.45, voids), 2, 12):
        a, b, c = centre = rng.integers(0, side, 3)
        box = tuple(slice(max(at - 12, 0), min(at + 13, side)) for at in centre)
        z, y, x = np.ogrid[box]
        image[box][(z - a) ** 2 + (y - b) ** 2 + (x - c) ** 2 <= radius**2] = 25
    return np.clip(image + rng.normal(0, 4, image.shape), 0, 255).astype(np.uint8)
