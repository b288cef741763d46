"""The morphology of `scipy.ndimage`, natively; every other name of it is SciPy's own.

``from morphology3d import ndimage as ndi`` takes the place of ``from scipy import ndimage as ndi``.
"""

import typing as _typing

from morphology3d._forward import forwarding as _forwarding
from morphology3d.ndimage._binary import binary_closing as binary_closing
from morphology3d.ndimage._binary import binary_dilation as binary_dilation
from morphology3d.ndimage._binary import binary_erosion as binary_erosion
from morphology3d.ndimage._binary import binary_fill_holes as binary_fill_holes
from morphology3d.ndimage._binary import binary_hit_or_miss as binary_hit_or_miss
from morphology3d.ndimage._binary import binary_opening as binary_opening
from morphology3d.ndimage._binary import binary_propagation as binary_propagation
from morphology3d.ndimage._chamfer import distance_transform_cdt as distance_transform_cdt
from morphology3d.ndimage._euclidean import distance_transform_edt as distance_transform_edt
from morphology3d.ndimage._filters import maximum_filter as maximum_filter
from morphology3d.ndimage._filters import maximum_filter1d as maximum_filter1d
from morphology3d.ndimage._filters import minimum_filter as minimum_filter
from morphology3d.ndimage._filters import minimum_filter1d as minimum_filter1d
from morphology3d.ndimage._gray import black_tophat as black_tophat
from morphology3d.ndimage._gray import grey_closing as grey_closing
from morphology3d.ndimage._gray import grey_dilation as grey_dilation
from morphology3d.ndimage._gray import grey_erosion as grey_erosion
from morphology3d.ndimage._gray import grey_opening as grey_opening
from morphology3d.ndimage._gray import morphological_gradient as morphological_gradient
from morphology3d.ndimage._gray import morphological_laplace as morphological_laplace
from morphology3d.ndimage._gray import white_tophat as white_tophat
from morphology3d.ndimage._label import label as label
from morphology3d.ndimage._rank import *

if _typing.TYPE_CHECKING:
    from morphology3d._forwarded.ndimage import *

__getattr__, __dir__ = _forwarding(globals())
