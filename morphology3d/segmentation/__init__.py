"""`skimage.segmentation`, with its morphological functions native."""

import typing as _typing

from morphology3d._api.flood_fill import *
from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.segmentation._clear_border import *
from morphology3d.segmentation._expand_labels import *
from morphology3d.segmentation._find_boundaries import *
from morphology3d.segmentation._relabel_sequential import *
from morphology3d.segmentation._watershed import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.segmentation import *

__getattr__, __dir__ = _forwarding(globals())
