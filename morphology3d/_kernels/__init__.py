"""Compiled kernels. Importing one from its family loads the build that suits the processor."""

import importlib
import importlib.util
import os
from types import ModuleType
from typing import TYPE_CHECKING

if importlib.util.find_spec(f"{__name__}.base.build_info") is None:
    raise ImportError(
        f"morphology3d was imported from its unbuilt source tree, {os.path.dirname(__path__[0])}. "
        "Install it with `pip install .`, then start Python in another folder or with `python -P`."
    )

from morphology3d._kernels.base import build_info

if TYPE_CHECKING:
    from morphology3d._kernels.base import machine as machine
    from morphology3d._kernels.base import transpose as transpose
else:
    from morphology3d._kernels.baseline import machine, transpose  # noqa: F401


def _choose_instruction_set() -> str:
    available = ["baseline"]
    if build_info.AVX2 and machine.has_avx2():
        available.append("avx2")
    chosen = os.environ.get("MORPHOLOGY3D_SIMD") or available[-1]
    if chosen not in available:
        raise ImportError(f"MORPHOLOGY3D_SIMD is {chosen!r}; unset it or use one of {available}")
    return chosen


INSTRUCTION_SET = _choose_instruction_set()


def load(name: str) -> ModuleType:
    """Return the best build of a kernel. Names are unique across the families."""
    for folder in (INSTRUCTION_SET, "baseline"):
        if importlib.util.find_spec(module := f"{__name__}.{folder}.{name}"):
            return importlib.import_module(module)
    raise AttributeError(f"there is no kernel {name!r}")
