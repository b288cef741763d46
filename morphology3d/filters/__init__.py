"""`skimage.filters` with a native median, and gradients of our own."""

from morphology3d._forward import forwarding as _forwarding
from morphology3d.filters._gradients import *
from morphology3d.filters._median import *

__getattr__, __dir__ = _forwarding(globals(), "skimage.filters")
