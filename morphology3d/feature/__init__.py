"""`skimage.feature`, with a native `peak_local_max`."""

import typing as _typing

from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.feature._peak_local_max import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.feature import *

__getattr__, __dir__ = _forwarding(globals())
