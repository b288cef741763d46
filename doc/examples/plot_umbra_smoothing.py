"""
Smooth a gray image as a solid
==============================

Lifted to a solid, a pixel that is too bright is a thin spike and one that is too dark is a thin
shaft. Smoothing the solid removes both at once, and leaves the steps between the frames sharp.
"""

import drawings
import matplotlib.pyplot as plt
import numpy as np

from morphology3d import umbra

clean, noisy = drawings.frames()
smoothed = umbra.smooth(noisy)

figure = plt.figure(figsize=(8, 7.5), layout="constrained")
y, x = np.indices(noisy.shape)
for column, (title, image) in enumerate({"Noisy": noisy, "Smoothed": smoothed}.items()):
    wrong = np.count_nonzero(np.abs(image.astype(int) - clean) > 1)
    flat = figure.add_subplot(2, 2, 1 + column, title=f"{title}: {wrong} pixels off by over 1")
    flat.imshow(image, cmap="gray", vmin=0, vmax=255)
    flat.set_axis_off()
    solid = figure.add_subplot(2, 2, 3 + column, projection="3d", zlim=(0, 255))
    solid.plot_surface(x, y, image, rstride=1, cstride=1, color="wheat", antialiased=False)
plt.show()
