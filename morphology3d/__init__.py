"""Fast, exact mathematical morphology for 3-D volumes: a drop-in for `skimage.morphology`."""

import importlib
import pkgutil

from morphology3d._kernels.build_info import VERSION as __version__  # noqa: F401

for _found in pkgutil.iter_modules(__path__):
    if not _found.name.startswith("_"):
        _module = importlib.import_module(f"{__name__}.{_found.name}")
        if _found.name not in ("ndimage", "umbra"):
            globals().update({name: getattr(_module, name) for name in _module.__all__})

from morphology3d._forward import forwarding  # noqa: E402

__getattr__, __dir__ = forwarding(globals(), "skimage.morphology")
