"""`skimage.measure` with a native `label`, and measures of our own."""

import typing as _typing

from morphology3d._forward import forwarding as _forwarding
from morphology3d.connected import label as label
from morphology3d.measure._properties import *
from morphology3d.measure._sizes import *

if _typing.TYPE_CHECKING:
    from morphology3d._forwarded.measure import *

__getattr__, __dir__ = _forwarding(globals())
