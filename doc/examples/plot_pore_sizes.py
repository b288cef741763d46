"""
Pore sizes and a thickness map
==============================

Local thickness gives each pore voxel the diameter of the largest ball that holds it. Granulometry
asks the same question of the whole volume: how much is left once the pores that a ball does not fit
into are gone.

Pass the path of a scan to run this on your own data. Of a gray scan, such as one of bone, the
bright phase is measured.
"""

import matplotlib.pyplot as plt
import numpy as np
import volumes
from skimage.filters import threshold_otsu

import morphology3d as morphology

scan = volumes.from_command_line(volumes.porous)
phase = scan if scan.dtype == bool else scan > threshold_otsu(scan.ravel())

thickness = morphology.local_thickness(phase)
diameters = thickness[phase]
sizes = morphology.granulometry(phase, np.arange(1, diameters.max() / 2 + 1))
print(f"{phase.mean():.1%} of the volume, with a mean thickness of {diameters.mean():.1f} voxels")
print(sizes.to_table())

# %%
# The slice through the thickest place, and the two size distributions.

plane = np.unravel_index(thickness.argmax(), thickness.shape)[0]
figure, (picture, histogram, spectrum) = plt.subplots(1, 3, figsize=(13, 4), layout="constrained")
shown = picture.imshow(np.ma.masked_equal(thickness[plane], 0), vmin=0, interpolation="nearest")
figure.colorbar(shown, label="diameter (voxels)")
picture.set(title="Local thickness", xticks=[], yticks=[])
histogram.hist(diameters, bins=np.arange(0, diameters.max() + 2, 2) + 0.01)
histogram.set(title="Its distribution", xlabel="diameter (voxels)", ylabel="voxels")
sizes.plot(spectrum).set(title="Granulometry", xlabel="radius (voxels)", ylabel="voxels")
plt.show()
