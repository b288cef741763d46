"""`skimage.segmentation`, with its morphological functions native."""

from morphology3d._forward import forwarding as _forwarding
from morphology3d.segmentation._borders import *
from morphology3d.segmentation._boundaries import *
from morphology3d.segmentation._expansion import *
from morphology3d.segmentation._watershed import *

__getattr__, __dir__ = _forwarding(globals(), "skimage.segmentation")
