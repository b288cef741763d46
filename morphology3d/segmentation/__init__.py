"""`skimage.segmentation`, with its morphological functions native."""

import typing as _typing

from morphology3d._forward import forwarding as _forwarding
from morphology3d.segmentation._borders import *
from morphology3d.segmentation._boundaries import *
from morphology3d.segmentation._expansion import *
from morphology3d.segmentation._watershed import *

if _typing.TYPE_CHECKING:
    from morphology3d._forwarded.segmentation import *

__getattr__, __dir__ = _forwarding(globals())
