"""The morphology, filters and statistics of `scipy.ndimage`; every other name is SciPy's own.

``from morphology3d import ndimage as ndi`` takes the place of ``from scipy import ndimage as ndi``.
"""

import typing as _typing

from morphology3d._dropin.forwarding import forwarding as _forwarding
from morphology3d.ndimage._binary import *
from morphology3d.ndimage._correlate import *
from morphology3d.ndimage._derivatives import *
from morphology3d.ndimage._distance_transform_cdt import *
from morphology3d.ndimage._distance_transform_edt import *
from morphology3d.ndimage._filters import *
from morphology3d.ndimage._find_objects import *
from morphology3d.ndimage._gaussian_filter import *
from morphology3d.ndimage._gray import *
from morphology3d.ndimage._label import *
from morphology3d.ndimage._label_statistics import *
from morphology3d.ndimage._rank import *
from morphology3d.ndimage._uniform_filter import *

if _typing.TYPE_CHECKING:
    from morphology3d._dropin.forwarded.ndimage import *

__getattr__, __dir__ = _forwarding(globals())
