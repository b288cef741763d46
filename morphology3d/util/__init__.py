"""`skimage.util` with a native `map_array`."""

import typing as _typing

from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.util._map_array import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.util import *

__getattr__, __dir__ = _forwarding(globals())
