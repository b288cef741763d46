"""Choose the instruction set, and load each kernel's build for it.

Meson translates every ``FAMILY/NAME.pyx`` to C once, and compiles that into ``baseline/NAME``. On
x86-64 it compiles the family's `vector_kernels` a second time, with AVX2, into ``avx2/NAME``; the
headers in this folder take their wider vectors from the compiler's ``__AVX2__``.

A family's folder thus holds no compiled module, only stubs. Its ``__getattr__`` is `load`, so that
``from morphology3d._kernels.FAMILY import NAME`` gives the best build. The choice is made once, on
import: the widest set that was built and that the processor has, unless MORPHOLOGY3D_SIMD is set.
"""

import importlib
import importlib.util
import os
from types import ModuleType

_KERNELS = "morphology3d._kernels"

if importlib.util.find_spec(f"{_KERNELS}.base.build_info") is None:
    _tree = os.path.abspath(os.path.join(__file__, "..", "..", ".."))
    raise ImportError(
        f"morphology3d was imported from its unbuilt source tree, {_tree}. "
        "Install it with `pip install .`, then start Python in another folder or with `python -P`."
    )

from morphology3d._kernels.base import build_info  # noqa: E402


def _choose_instruction_set() -> str:
    available = ["baseline"]
    if build_info.AVX2 and importlib.import_module(f"{_KERNELS}.baseline.machine").has_avx2():
        available.append("avx2")
    chosen = os.environ.get("MORPHOLOGY3D_SIMD") or available[-1]
    if chosen not in available:
        raise ImportError(f"MORPHOLOGY3D_SIMD is {chosen!r}; unset it or use one of {available}")
    return chosen


INSTRUCTION_SET = _choose_instruction_set()


def load(name: str) -> ModuleType:
    """Return the best build of a kernel. Names are unique across the families."""
    for folder in (INSTRUCTION_SET, "baseline"):
        if importlib.util.find_spec(module := f"{_KERNELS}.{folder}.{name}"):
            return importlib.import_module(module)
    raise AttributeError(f"there is no kernel {name!r}")
