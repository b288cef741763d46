"""`skimage.measure` with a native `label`, and measures of our own."""

import typing as _typing

from morphology3d._api.label import label as label
from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.measure._granulometry import *
from morphology3d.measure._label_properties import *
from morphology3d.measure._local_thickness import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.measure import *

__getattr__, __dir__ = _forwarding(globals())
