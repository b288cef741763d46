"""
Splitting touching spheres
==========================

Spheres that touch are one component of a mask. ``split_objects`` cuts it at its necks, and
``label_properties`` measures the parts, which have the number and the sizes that went in.

Pass the path of a mask, such as the pores of a rock, to run this on your own data.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
import volumes

import morphology3d as morphology

SIDE, COUNT, OVERLAP = 128, 150, 1.5


def cluster():
    """Centres and radii of spheres, each of which is pressed into an earlier one."""
    rng = np.random.default_rng(0)
    centres, radii = np.full((1, 3), SIDE / 2), np.array([12.0])
    while len(radii) < COUNT:
        radius, other, way = rng.uniform(6, 12), rng.integers(len(radii)), rng.normal(size=3)
        centre = centres[other] + way / np.linalg.norm(way) * (radii[other] + radius - OVERLAP)
        gaps = np.linalg.norm(centres - centre, axis=1) - radii - radius
        if gaps.min() > -1.01 * OVERLAP and np.abs(centre - SIDE / 2).max() + radius < SIDE / 2 - 2:
            centres, radii = np.vstack([centres, centre]), np.append(radii, radius)
    return centres, radii


def drawn(centres, radii):
    """The mask of the spheres."""
    z, y, x = np.ogrid[:SIDE, :SIDE, :SIDE]
    mask = np.zeros((SIDE,) * 3, bool)
    for (a, b, c), radius in zip(centres, radii, strict=True):
        mask |= (x - c) ** 2 <= radius**2 - (z - a) ** 2 - (y - b) ** 2
    return mask


centres, radii = cluster()
mask = volumes.from_command_line(lambda: drawn(centres, radii)) != 0
components = morphology.label(mask)
parts = morphology.split_objects(mask)
diameters = morphology.label_properties(parts)["equivalent_diameter"]
print(f"components: {components.max()}; parts: {parts.max()}")

# %%
# The middle slice before and after, and the sizes.

figure, (*pictures, sizes) = plt.subplots(1, 3, figsize=(13, 4.4), layout="constrained")
for axes, title, labels in zip(
    pictures, ("label", "split_objects"), (components, parts), strict=True
):
    plane = labels[len(labels) // 2] if labels.ndim == 3 else labels
    hidden = (plane == 0) | morphology.segmentation.find_boundaries(plane, mode="outer")
    colours = np.ma.masked_where(hidden, plane % 20)
    axes.imshow(colours, cmap="tab20", vmin=0, vmax=19, interpolation="nearest")
    axes.set(title=f"{title}: {labels.max()}", xticks=[], yticks=[])
if len(sys.argv) > 1:
    sizes.hist(diameters, 40)
    sizes.set(xlabel="equivalent diameter (voxels)", ylabel="parts")
else:
    measured = diameters[parts[tuple(np.rint(centres).astype(int).T)] - 1]
    print(f"spheres: {COUNT}; worst error of a diameter: {abs(measured / radii / 2 - 1).max():.1%}")
    sizes.axline((12, 12), slope=1, color="0.7")
    sizes.plot(2 * radii, measured, ".")
    sizes.set(xlabel="true diameter (voxels)", ylabel="measured diameter")
plt.show()
