"""`skimage.measure` with a native `label`, and measures of our own."""

from morphology3d._forward import forwarding as _forwarding
from morphology3d.connected import label as label
from morphology3d.measure._properties import *
from morphology3d.measure._sizes import *

__getattr__, __dir__ = _forwarding(globals(), "skimage.measure")
