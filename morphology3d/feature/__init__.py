"""`skimage.feature`, with a native `peak_local_max`."""

from morphology3d._forward import forwarding as _forwarding
from morphology3d.feature._peaks import *

__getattr__, __dir__ = _forwarding(globals(), "skimage.feature")
