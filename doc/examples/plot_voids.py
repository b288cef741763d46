"""
Round voids, by ball and by zonohedron
======================================

A gray opening removes the bright details that its footprint does not fit into. With the image
inverted, it keeps the voids that are at least as large as the ball, and drops cracks and noise. The
zonohedron finds the same voids at a cost that does not grow with its radius. Being a little
smaller than the ball that it fits inside, it also lets some smaller ones through.

Pass the path of a scan to run this on your own data.
"""

import time

import matplotlib.pyplot as plt
import numpy as np
import volumes

import morphology3d as morphology
from morphology3d import ndimage as ndi

RADIUS = 4

scan = volumes.from_command_line(volumes.cement)
inverted = scan.max() - scan
dark = (np.median(inverted) + np.quantile(inverted, 0.995)) / 2
footprints = {
    "ball": morphology.ball(RADIUS),
    "zonohedron": morphology.zonohedron(RADIUS, fit="inside"),
}

voids, radii = {}, {}
for name, footprint in footprints.items():
    start = time.perf_counter()
    voids[name] = morphology.opening(inverted, footprint) > dark
    seconds = time.perf_counter() - start
    labels, count = ndi.label(voids[name])
    radii[name] = np.cbrt(np.bincount(labels.ravel())[1:] * 3 / (4 * np.pi))
    print(f"{name}: {count} voids, in {seconds * 1e3:.0f} ms")

# %%
# One slice with the voids outlined, and the radius of the sphere that has each void's volume.

plane = voids["ball"].sum(axis=(1, 2)).argmax()
figure, (*pictures, histogram) = plt.subplots(1, 3, figsize=(12, 4), layout="constrained")
for axes, name, colour in zip(pictures, footprints, ("C0", "C1"), strict=True):
    axes.imshow(scan[plane], cmap="gray")
    axes.contour(voids[name][plane], [0.5], colors=colour)
    axes.set(title=f"Opened by the {name}", xticks=[], yticks=[])
histogram.hist(list(radii.values()), bins=12, label=list(radii))
histogram.set(xlabel="radius (voxels)", ylabel="voids")
histogram.legend()
plt.show()
