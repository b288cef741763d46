"""
Even out lighting with a gray convex hull
=========================================

The gray convex hull of a page is nearly the blank paper under the same light. What the page lacks
of it, the convex deficiency, is the ink. As a share of the hull, one threshold finds it all over
the page.
"""

import matplotlib.pyplot as plt
import skimage.data
from skimage.filters import threshold_otsu

from morphology3d import umbra

page = skimage.data.page()
hull = umbra.convex_hull(page)
deficiency = umbra.convex_deficiency(page)
share = deficiency / hull

panels = [
    ("Page", page, "gray"),
    ("Page, with one threshold", page > threshold_otsu(page), "gray"),
    ("Convex deficiency, inverted", deficiency, "gray_r"),
    ("Deficiency / hull, with one threshold", share > threshold_otsu(share), "gray_r"),
    ("Convex hull", hull, "gray"),
]
figure, axes = plt.subplots(3, 2, figsize=(9, 7.5), layout="constrained")
for panel, (title, image, colours) in zip(axes.flat, panels, strict=False):
    panel.imshow(image, cmap=colours, vmin=0)
    panel.set_title(title)
    panel.set_axis_off()
axes[2, 1].plot(page[105], label="page")
axes[2, 1].plot(hull[105], label="hull")
axes[2, 1].set_title("Along one line of text")
axes[2, 1].legend()
plt.show()
