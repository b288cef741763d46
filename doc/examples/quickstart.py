"""Open a volume with a ball, check the result against scikit-image, and draw it.

python quickstart.py                     # a generated porous volume
python quickstart.py scan.tif --radius 8 # a TIFF, NIfTI or .npy file
"""

import argparse
import sys
import time

import numpy as np
import skimage.morphology
import volumes
from matplotlib.figure import Figure

import morphology3d as morphology

# scikit-image visits the whole footprint at each voxel, from a table of size x count offsets.
PEER_VISITS = 1.5e9
PEER_TABLE_BYTES = 2.5e8


def generated():
    """A bright, porous solid, with noise."""
    solid = volumes.porous(200, fraction=0.55, grain=6)
    return np.random.default_rng(0).integers(0, 60, solid.shape, np.uint8) + solid * np.uint8(160)


def timed(opening, image, radius):
    footprint = (morphology.ball if image.ndim == 3 else morphology.disk)(radius)
    start = time.perf_counter()
    return opening(image, footprint), time.perf_counter() - start


def affordable(image, radius):
    """Return the radius and the central crop that scikit-image can open in a few seconds."""
    while True:
        ball = morphology.ellipsoid(radius, ndim=image.ndim)
        if ball.size * int(ball.sum()) * 8 <= PEER_TABLE_BYTES and radius < min(image.shape):
            break
        radius -= 1
    side = int((PEER_VISITS / ball.sum()) ** (1 / image.ndim))
    crop = image[tuple(slice(max(n - side, 0) // 2, (n + side) // 2) for n in image.shape)]
    # scikit-image has no float16, and its results around NaN depend on the scan direction.
    return radius, np.nan_to_num(crop.astype(np.float32) if crop.dtype == np.float16 else crop)


def draw(image, opened, radius, path):
    figure = Figure(figsize=(9, 4.8), layout="constrained")
    middle = np.s_[len(image) // 2] if image.ndim == 3 else np.s_[:]
    before, after = (np.nan_to_num(array[middle].astype(float)) for array in (image, opened))
    titles = ("Before", f"Opened, radius {radius}")
    for axes, plane, title in zip(figure.subplots(1, 2), (before, after), titles, strict=True):
        axes.imshow(plane, cmap="gray", vmin=before.min(), vmax=before.max())
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(path)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", nargs="?", help="a TIFF, NIfTI or .npy file")
    parser.add_argument("--radius", type=int, default=6, help="of the ball, in voxels")
    parser.add_argument("--picture", default="quickstart.png", help="where to write it")
    arguments = parser.parse_args()
    if arguments.radius < 0:
        parser.error("--radius must be zero or positive")

    image = np.squeeze(volumes.read(arguments.file)) if arguments.file else generated()
    if image.ndim not in (2, 3) or image.size == 0 or image.dtype.kind not in "biuf":
        sys.exit(f"Pass a 2-D or 3-D gray or binary image; this is {image.dtype} {image.shape}.")
    opened, seconds = timed(morphology.opening, image, arguments.radius)
    print(f"Opened {image.dtype} {image.shape} with radius {arguments.radius} in {seconds:.3f} s")

    radius, crop = affordable(image, arguments.radius)
    ours, our_seconds = timed(morphology.opening, crop, radius)
    theirs, their_seconds = timed(skimage.morphology.opening, crop, radius)
    print(f"On {crop.shape} with radius {radius}:")
    print(f"  scikit-image  {their_seconds:8.3f} s")
    print(f"  morphology3d  {our_seconds:8.3f} s  ({their_seconds / our_seconds:.0f} times sooner)")
    if not np.array_equal(ours, theirs):
        sys.exit("  The arrays differ!")
    print("  The arrays are the same.")

    try:
        draw(image, opened, arguments.radius, arguments.picture)
    except (OSError, ValueError) as error:
        sys.exit(f"Cannot write {arguments.picture}: {error}")
    print(f"Wrote {arguments.picture}")


if __name__ == "__main__":
    main()
