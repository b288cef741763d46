"""Fast, exact mathematical morphology for 3-D volumes: a drop-in for `skimage.morphology`.

The names imported here are native. Every other name of `skimage.morphology` is forwarded to it.
"""

import typing as _typing

# First, so that an import of the unbuilt source tree fails with an explanation.
from morphology3d._kernels.base import build_info as _build_info  # isort: skip

from morphology3d import feature as feature
from morphology3d import filters as filters
from morphology3d import lazy as lazy
from morphology3d import measure as measure
from morphology3d import ndimage as ndimage
from morphology3d import restoration as restoration
from morphology3d import segmentation as segmentation
from morphology3d import umbra as umbra
from morphology3d._forward import forwarding as _forwarding
from morphology3d.acceleration import *
from morphology3d.binary import *
from morphology3d.builders import *
from morphology3d.connected import *
from morphology3d.control import *
from morphology3d.crowding import *
from morphology3d.distance import *
from morphology3d.extrema import *
from morphology3d.filters._gradients import *
from morphology3d.flooding import *
from morphology3d.geodesic import *
from morphology3d.gray import *
from morphology3d.hull import *
from morphology3d.isotropic import *
from morphology3d.labels import *
from morphology3d.majority import *
from morphology3d.markers import *
from morphology3d.measure._properties import *
from morphology3d.measure._sizes import *
from morphology3d.minkowski import *
from morphology3d.shape import *
from morphology3d.skeleton import *
from morphology3d.spectral import *
from morphology3d.trees import *
from morphology3d.zonohedra import *

if _typing.TYPE_CHECKING:
    from morphology3d._forwarded.morphology import *

__version__ = _build_info.VERSION
__getattr__, __dir__ = _forwarding(globals())
