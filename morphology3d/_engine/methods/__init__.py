"""The exact methods for flat erosion and dilation. Each is a `problem.Method`."""

from morphology3d._engine.methods import chords, distance, fft, lines, surface
from morphology3d._engine.problem import Method

# In the order they are asked: those that price a problem soonest come first.
METHODS: dict[str, Method] = {
    "lines": lines,
    "distance": distance,
    "chords": chords,
    "surface": surface,
    "fft": fft,
}
