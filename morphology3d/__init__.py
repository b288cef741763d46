"""Fast, exact mathematical morphology for 3-D volumes: a drop-in for `skimage.morphology`.

The names imported here are native. Every other name of `skimage.morphology` is forwarded to it.
"""

# First, so that an import of the unbuilt source tree fails with an explanation.
from morphology3d._kernels.base import build_info as _build_info  # isort: skip

from morphology3d import ndimage as ndimage
from morphology3d import umbra as umbra
from morphology3d._forward import forwarding as _forwarding
from morphology3d.binary import *
from morphology3d.connected import *
from morphology3d.control import *
from morphology3d.distance import *
from morphology3d.extrema import *
from morphology3d.filters import *
from morphology3d.gray import *
from morphology3d.hull import *
from morphology3d.isotropic import *
from morphology3d.labels import *
from morphology3d.measure import *
from morphology3d.minkowski import *
from morphology3d.shape import *
from morphology3d.skeleton import *
from morphology3d.spectral import *
from morphology3d.zonohedra import *

__version__ = _build_info.VERSION
__getattr__, __dir__ = _forwarding(globals(), "skimage.morphology")
