"""Fast, exact mathematical morphology for 3-D volumes: a drop-in for `skimage.morphology`.

The names imported here are native. Every other name of `skimage.morphology` is forwarded to it.
"""

import sys as _sys
import typing as _typing

# `python -m morphology3d` passes through here, and must not load NumPy before its script has set
# its thread limits. `__main__` then forgets the empty package.
if _sys.argv[:1] != ["-m"] or _sys.orig_argv[-len(_sys.argv) :][0] not in (
    "morphology3d",
    "-mmorphology3d",
):
    # First, so that an import of the unbuilt source tree fails with an explanation.
    from morphology3d._kernels.base import build_info as _build_info  # isort: skip

    from morphology3d import exposure as exposure
    from morphology3d import feature as feature
    from morphology3d import filters as filters
    from morphology3d import lazy as lazy
    from morphology3d import measure as measure
    from morphology3d import ndimage as ndimage
    from morphology3d import restoration as restoration
    from morphology3d import segmentation as segmentation
    from morphology3d import umbra as umbra
    from morphology3d import util as util
    from morphology3d._api.ball import *
    from morphology3d._api.by_reconstruction import *
    from morphology3d._api.chamfer_distance import *
    from morphology3d._api.control import *
    from morphology3d._api.convex_hull import *
    from morphology3d._api.covering_polyhedron import *
    from morphology3d._api.curve_skeleton import *
    from morphology3d._api.euclidean_distance import *
    from morphology3d._api.flood_fill import *
    from morphology3d._api.impose_minima import *
    from morphology3d._api.label import *
    from morphology3d._api.label_majority import *
    from morphology3d._api.label_morphology import *
    from morphology3d._api.max_tree import *
    from morphology3d._api.minkowski_sum import *
    from morphology3d._api.remove_objects_by_distance import *
    from morphology3d._api.remove_small_objects import *
    from morphology3d._api.skeletonize import *
    from morphology3d._api.spectral_dilation import *
    from morphology3d._api.split_objects import *
    from morphology3d._api.zonohedron import *
    from morphology3d._dropin import old_paths as _old_paths
    from morphology3d._dropin.accelerate import *
    from morphology3d._dropin.forwarding import forwarding as _forwarding
    from morphology3d.binary import *
    from morphology3d.extrema import *
    from morphology3d.filters._gradients import *
    from morphology3d.gray import *
    from morphology3d.isotropic import *
    from morphology3d.measure._granulometry import *
    from morphology3d.measure._label_properties import *
    from morphology3d.measure._local_thickness import *

    if _typing.TYPE_CHECKING:
        from morphology3d._dropin.forwarded.morphology import *

    __version__ = _build_info.VERSION
    __getattr__, __dir__ = _forwarding(globals())
    _old_paths.register()
