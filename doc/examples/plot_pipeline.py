"""
A whole pipeline, with only its imports changed
===============================================

Find the air voids in a scan of cement: top-hat, threshold, opening, hole filling, removal of
specks, distance map and labelling. The same function runs on scikit-image and SciPy and then on
morphology3d, and every array must come out the same.

Pass the path of a gray scan to use that in place of the generated volume.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
import scipy.ndimage
import skimage.morphology
import volumes

import morphology3d
import morphology3d.ndimage


def find_voids(image, morphology, ndi):
    """Yield the name and the result of each stage."""
    yield "top-hat", (dark := morphology.black_tophat(image, morphology.ball(5)))
    yield "threshold", (voids := dark > dark.max() // 2)
    yield "opening", (voids := morphology.opening(voids, morphology.ball(1)))
    yield "hole filling", (voids := ndi.binary_fill_holes(voids))
    yield "small objects", (voids := morphology.remove_small_objects(voids, max_size=30))
    yield "distance map", ndi.distance_transform_edt(voids)
    yield "labels", ndi.label(voids)[0]


def run(image, morphology, ndi):
    """Return each stage's result, and its seconds."""
    arrays, seconds, start = {}, {}, time.perf_counter()
    for name, array in find_voids(image, morphology, ndi):
        arrays[name], seconds[name] = array, time.perf_counter() - start
        start = time.perf_counter()
    return arrays, seconds


def uneven_scan(side=96):
    """Small dark voids in a noisy matrix that grows brighter from left to right."""
    matrix = np.linspace(110, 220, side) - 90 * volumes.porous(side, 0.08, 2.5)
    noise = np.random.default_rng(1).normal(0, 4, matrix.shape)
    return np.clip(matrix + noise, 0, 255).astype(np.uint8)


image = volumes.from_command_line(uneven_scan)
if image.ndim != 3:
    raise SystemExit(f"Pass a 3-D scan; this one has shape {image.shape}.")
expected, before = run(image, skimage.morphology, scipy.ndimage)
arrays, after = run(image, morphology3d, morphology3d.ndimage)

print(f"{'stage':15}{'scikit-image, SciPy':>20}{'morphology3d':>15}")
for name, array in arrays.items():
    np.testing.assert_array_equal(array, expected[name], strict=True)
    print(f"{name:15}{before[name] * 1e3:17.1f} ms{after[name] * 1e3:12.1f} ms")
speed_up = sum(before.values()) / sum(after.values())
print(f"The same arrays, and {arrays['labels'].max()} voids. Speed-up: {speed_up:.1f}x")

# %%
# A slice through the middle, at four of the stages.

middle = len(image) // 2
labels = arrays["labels"][middle]
views = {
    "scan": (image[middle], "gray"),
    "top-hat": (arrays["top-hat"][middle], "gray"),
    "distance map": (arrays["distance map"][middle], "magma"),
    "labels": (np.ma.masked_where(labels == 0, labels % 20), "tab20"),
}
figure, axes = plt.subplots(1, 4, figsize=(11, 3), layout="constrained")
for axis, (title, (view, colours)) in zip(axes, views.items(), strict=True):
    axis.imshow(view, cmap=colours, interpolation="nearest")
    axis.set(title=title, xticks=[], yticks=[])
plt.show()
