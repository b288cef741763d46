"""
A skeleton that follows the gray ridge
======================================

These three digits have one outline, so they have one binary skeleton (blue). Their brightest line
lies inside, on and outside its middle, and the gray skeleton (red) moves with it.
"""

import drawings
import matplotlib.pyplot as plt
import numpy as np

from morphology3d import skeletonize, umbra

figure, axes = plt.subplots(1, 3, figsize=(10, 4.6), layout="constrained")
for panel, offset in zip(axes, (-3, 0, 3), strict=True):
    digit = drawings.six(offset)
    picture = np.dstack([digit / digit.max()] * 3)
    picture[skeletonize(digit > 0)] = 0.1, 0.5, 1
    picture[umbra.skeletonize(digit)] = 1, 0, 0
    panel.imshow(picture[:, 14:82])
    panel.set_title(f"Ridge {offset:+} pixels from the middle")
    panel.set_axis_off()
plt.show()
