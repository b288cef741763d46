"""`skimage.feature`, with a native `peak_local_max`."""

import typing as _typing

from morphology3d._forward import forwarding as _forwarding
from morphology3d.feature._peaks import *

if _typing.TYPE_CHECKING:
    from morphology3d._forwarded.feature import *

__getattr__, __dir__ = _forwarding(globals())
