"""`skimage.filters` with a native Gaussian, median and Otsu threshold, and gradients of our own."""

import typing as _typing

from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.filters._gaussian import *
from morphology3d.filters._gradients import *
from morphology3d.filters._median import *
from morphology3d.filters._threshold_otsu import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.filters import *

__getattr__, __dir__ = _forwarding(globals())
