"""The exact methods for flat erosion and dilation. Each is a `problem.Method`."""

from morphology3d._engine.local.chords import method as chords
from morphology3d._engine.local.distance import method as distance
from morphology3d._engine.local.fft import method as fft
from morphology3d._engine.local.lines import method as lines
from morphology3d._engine.local.problem import Method
from morphology3d._engine.local.surface import method as surface

# In the order they are asked: those that price a problem soonest come first.
METHODS: dict[str, Method] = {
    "lines": lines,
    "distance": distance,
    "chords": chords,
    "surface": surface,
    "fft": fft,
}
