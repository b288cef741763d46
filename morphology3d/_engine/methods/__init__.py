"""The exact methods for flat erosion and dilation. Each is a `problem.Method`."""

import importlib
import importlib.util

from morphology3d._engine.problem import Method

# In the order they are asked: those that price a problem soonest come first.
METHODS: dict[str, Method] = {
    name: importlib.import_module(f"{__name__}.{name}")
    for name in ("lines", "distance", "chords", "surface", "fft")
    if importlib.util.find_spec(f"{__name__}.{name}")
}
