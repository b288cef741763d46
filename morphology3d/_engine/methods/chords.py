"""Chords: any footprint, one shifted view per offset."""

import numpy as np

from morphology3d._engine.problem import PAD_MODES, Problem
from morphology3d._engine.types import Array


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds."""
    return 1e-10 * problem.image.size * problem.step.footprint.volume


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    image, (footprint, maximum, modes, fill) = problem
    for axis in sorted(range(image.ndim), key=lambda axis: modes[axis] == "constant"):
        widths = [(reach * (axis == a),) * 2 for a, reach in enumerate(footprint.reach)]
        value = {"constant_values": image.dtype.type(fill)} if modes[axis] == "constant" else {}
        image = np.pad(image, widths, PAD_MODES[modes[axis]], **value)  # type: ignore[call-overload]
    for done, at in enumerate(np.argwhere(footprint.mask) + footprint.start + footprint.reach):
        view = image[tuple(slice(a, a + n) for a, n in zip(at, out.shape, strict=True))]
        (np.maximum if maximum else np.minimum)(out if done else view, view, out=out)
