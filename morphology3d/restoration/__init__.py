"""`skimage.restoration`, with a native `rolling_ball`."""

import typing as _typing

from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.restoration._rolling_ball import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.restoration import *

__getattr__, __dir__ = _forwarding(globals())
