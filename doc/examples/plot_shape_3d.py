"""
Skeletons and hulls in three dimensions
=======================================

A solid is thinned by ``skeletonize``. A surface is better served by ``curve_skeleton``, which
follows the lines where sheets meet. The covering polyhedron is close to the exact convex hull.
"""

import matplotlib.pyplot as plt
import numpy as np

import morphology3d as m3

z, y, x = np.ogrid[-20:21, -20:21, -20:21]
ring = (np.hypot(x, y) - 13) ** 2 + z**2 <= 16
solid = ring | ((np.hypot(x, z) - 13) ** 2 + y**2 <= 9) & (z > 0)
sheets = (z == -10) & (abs(y) < 12) | (y == -5) & (z >= -10) & (z < 8) & (abs(x) < 16)


def draw(panel, title, *layers):
    for mask, colour, opacity in layers:
        points = np.nonzero(mask)[::-1]
        panel.scatter(*points, s=16, color=colour, alpha=opacity, linewidths=0, depthshade=False)
    panel.set(title=title, xlim=(5, 35), ylim=(5, 35), zlim=(5, 35))
    panel.set_axis_off()


figure, axes = plt.subplots(2, 2, figsize=(9, 8), subplot_kw={"projection": "3d"})
draw(axes[0, 0], "skeletonize", (solid, "gray", 0.08), (m3.skeletonize(solid), "red", 1))
polyhedron, hull = m3.covering_polyhedron(solid), m3.convex_hull_image(solid)
title = f"covering_polyhedron: {polyhedron.sum() / hull.sum():.0%} of the hull's volume"
draw(axes[0, 1], title, (polyhedron, "tab:blue", 0.05), (solid, "black", 0.05))
classes = m3.classify_surface(sheets)
draw(
    axes[1, 0],
    "classify_surface: edge in blue, junction in red",
    (classes == m3.VoxelClass.INNER, "gray", 0.3),
    (classes == m3.VoxelClass.EDGE, "blue", 1),
    (classes == m3.VoxelClass.JUNCTION, "red", 1),
)
draw(axes[1, 1], "curve_skeleton", (sheets, "gray", 0.3), (m3.curve_skeleton(sheets), "red", 1))
figure.tight_layout()
plt.show()
