"""`skimage.exposure` with a native `histogram`."""

import typing as _typing

from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.exposure._histogram import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.exposure import *

__getattr__, __dir__ = _forwarding(globals())
