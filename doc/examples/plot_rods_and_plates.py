"""
Rods and plates
===============

Trabecular bone and foams are made of rods and plates. ``surface_skeleton`` thins the plates to
sheets and the rods to curves, and ``classify_surface`` tells them apart. Each voxel of the solid
then takes the kind of the nearest voxel of the skeleton. Pass a scan on the command line to try
your own.
"""

import matplotlib.pyplot as plt
import numpy as np
import volumes
from skimage.filters import threshold_otsu

import morphology3d as m3

ROD, PLATE = 1, 2


def scaffold():
    """Two wavy plates, joined by slanted rods."""
    z, y, x = np.ogrid[:64, :80, :80]
    height = z - 3 * np.sin(x / 12) - 2 * np.cos(y / 9)
    solid = (abs(height - 12) < 2.5) | (abs(height - 52) < 2)
    for row, column, slant in [(15, 14, 0.3), (22, 66, -0.2), (60, 32, -0.3), (64, 56, 0.1)]:
        solid |= (np.hypot(y - row, x - column - slant * z) < 3) & (abs(height - 32) < 20)
    return solid


scan = volumes.from_command_line(scaffold)
solid = scan if scan.dtype == bool else scan > threshold_otsu(scan)
# The skeleton would wrap each closed pore in a sheet, and keep a voxel of each speck.
solid = m3.remove_small_objects(m3.ndimage.binary_fill_holes(solid), max_size=100)

# %%
# Junctions and rims belong to either kind, so only curves and the insides of sheets vote.
# The corner of a sheet can pass for a very short curve.

skeleton = m3.surface_skeleton(solid)
classes = m3.classify_surface(skeleton)
curves = m3.remove_small_objects(classes == m3.VoxelClass.CURVE, max_size=3, connectivity=3)
seeds = np.select([curves, classes == m3.VoxelClass.INNER], [ROD, PLATE])
kinds = m3.label_dilation(seeds, np.inf) * solid
print(f"Rods are {np.mean(kinds[solid] == ROD):.1%} of the solid.")

# %%


def draw(panel, title, labels, colours):
    """Draw the outer voxels, darker with depth."""
    z, y, x = np.nonzero((labels > 0) & ~m3.erosion(labels > 0, mode="min"))
    across, depth = 0.5 * x + 0.87 * y, 0.5 * y - 0.87 * x
    order = np.argsort(z * 0.34 - depth * 0.94)
    shade = 1 - 0.6 * (depth - depth.min()) / np.ptp(depth)
    paint = np.array(colours)[labels[z, y, x] - 1] * shade[:, None]
    size = (380 / max(labels.shape)) ** 2
    panel.scatter(across[order], (0.94 * z + 0.34 * depth)[order], size, paint[order], linewidths=0)
    panel.set(title=title, aspect="equal")
    panel.set_axis_off()


orange, blue, white, yellow = (1, 0.4, 0.1), (0.4, 0.7, 1), (0.9, 0.9, 0.9), (1, 0.9, 0.2)
figure, axes = plt.subplots(1, 2, figsize=(11, 5.5), sharex=True, sharey=True)
title = "Curves (orange), sheets (blue), rims (gray), junctions (yellow)"
draw(axes[0], title, classes, [white, orange, blue, yellow])
draw(axes[1], "Rods (orange) and plates (blue)", kinds, [orange, blue])
figure.tight_layout()
plt.show()
