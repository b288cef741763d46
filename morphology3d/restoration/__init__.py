"""`skimage.restoration`, with a native `rolling_ball`."""

from morphology3d._forward import forwarding as _forwarding
from morphology3d.restoration._rolling_ball import *

__getattr__, __dir__ = _forwarding(globals(), "skimage.restoration")
