"""
Separating labels that touch
============================

Gray erosion of a label image only moves the boundary between two labels, in favour of the lower
one. ``label_erosion`` draws both back, and leaves a gap. ``label_opening`` rounds each label off on
its own, and ``label_dilation`` fills the background without moving any boundary.

Pass the path of a segmentation to run this on your own data.
"""

import matplotlib.pyplot as plt
import numpy as np
import volumes

import morphology3d as morphology

RADIUS = 2


def cells(side=128, count=150):
    """Round cells, grown from random points until they press against each other."""
    seeds = np.zeros((side,) * 3, np.uint16)
    seeds.flat[np.random.default_rng(0).integers(seeds.size, size=count)] = np.arange(1, count + 1)
    return morphology.label_dilation(seeds, 16)


def contacts(labels):
    """The number of voxel faces between two different labels."""
    stacks = [np.moveaxis(labels, axis, 0) for axis in range(labels.ndim)]
    return sum(((s[1:] != s[:-1]) & (s[1:] != 0) & (s[:-1] != 0)).sum() for s in stacks)


labels = volumes.from_command_line(cells)
results = {
    "labels": labels,
    "gray erosion": morphology.erosion(labels, morphology.ball(RADIUS)),
    "label_erosion": morphology.label_erosion(labels, RADIUS),
    "label_opening": morphology.label_opening(labels, 3 * RADIUS),
    "label_dilation": morphology.label_dilation(labels, 3 * RADIUS),
}
for name, result in results.items():
    print(f"{name}: {contacts(result):,} faces in contact")

# %%
# The middle slice across the shortest axis, cut to the labelled part.

axis = np.argmin(labels.shape)
slices = {name: x.take(labels.shape[axis] // 2, axis) for name, x in results.items()}
used = tuple(slice(at.min(), at.max() + 1) for at in np.nonzero(slices["label_dilation"]))
figure, pictures = plt.subplots(1, len(slices), figsize=(15, 3.5), layout="constrained")
for axes, (name, plane) in zip(pictures, slices.items(), strict=True):
    colours = np.ma.masked_where(plane == 0, plane % 20)[used]
    axes.imshow(colours, cmap="tab20", vmin=0, vmax=19, interpolation="nearest")
    axes.set(title=name, xticks=[], yticks=[])
plt.show()
