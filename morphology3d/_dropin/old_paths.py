"""Import paths of earlier releases, which programs and pickles still name.

A pickle names the module that defines a function or a class, so a private module that held a
public name belongs here too. Paths are never taken out.
"""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each old path, and the modules that now hold its names.
MOVED = {
    "acceleration": ["_dropin.accelerate"],
    "builders": ["_api.ball"],
    "connected": ["_api.label", "_api.remove_small_objects"],
    "control": ["_api.control"],
    "crowding": ["_api.remove_objects_by_distance"],
    "distance": ["_api.euclidean_distance"],
    "flooding": ["_api.flood_fill"],
    "geodesic": ["_api.by_reconstruction"],
    "hull": ["_api.convex_hull"],
    "labels": ["_api.label_morphology"],
    "majority": ["_api.label_majority"],
    "markers": ["_api.impose_minima", "_api.split_objects"],
    "minkowski": ["_api.minkowski_sum"],
    "shape": ["_api.chamfer_distance", "_api.covering_polyhedron", "_api.curve_skeleton"],
    "skeleton": ["_api.skeletonize"],
    "spectral": ["_api.spectral_dilation"],
    "trees": ["_api.max_tree"],
    "zonohedra": ["_api.zonohedron"],
    "_acceleration.stand_ins": ["_dropin.stand_ins"],
    "_acceleration.tally": ["_dropin.tally"],
    "feature._peaks": ["feature._peak_local_max"],
    "measure._properties": ["measure._label_properties"],
    "measure._sizes": ["measure._granulometry", "measure._local_thickness"],
    "ndimage._chamfer": ["ndimage._distance_transform_cdt"],
    "ndimage._euclidean": ["ndimage._distance_transform_edt"],
    "segmentation._borders": ["segmentation._clear_border"],
    "segmentation._boundaries": ["segmentation._find_boundaries"],
    "segmentation._expansion": ["segmentation._expand_labels"],
}


def register() -> None:
    """Make each old path importable. `forwarding` serves it as an attribute of its package."""
    for old, homes in MOVED.items():
        path = f"morphology3d.{old}"
        modules = [importlib.import_module(f"morphology3d.{home}") for home in homes]
        sys.modules[path] = modules[0] if len(modules) == 1 else _joined(path, modules)


def _joined(path: str, modules: list[ModuleType]) -> ModuleType:
    joined = ModuleType(path)
    for module in modules:
        vars(joined).update({name: getattr(module, name) for name in dir(module) if name[0] != "_"})
    exported = sorted(name for module in modules for name in module.__all__)
    vars(joined).update(__spec__=ModuleSpec(path, None), __all__=exported)
    return joined
