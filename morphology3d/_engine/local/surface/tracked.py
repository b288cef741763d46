"""Keep the encoded surface of an image from one footprint to the next."""

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.local.problem import Problem, Step
from morphology3d._engine.local.surface import propagation

_LEAST_MARGIN = 8


class Tracked:
    """A copy of a binary image, with the latest encodings of its surface and its complement's."""

    def __init__(self, image: Array) -> None:
        self.image = layout.empty_like(image, bool)
        np.copyto(self.image, image, casting="unsafe")
        self._kept: dict[bool, tuple[object, propagation.Encoding]] = {}

    def apply(self, step: Step, workers: int | None) -> Array:
        """Return the result of a step."""
        out = layout.empty_like(self.image, bool)
        if out.size:
            axes = layout.memory_order(self.image)
            problem = Problem(self.image.transpose(axes), step.transposed(axes))
            encoding = self._encoding(problem, workers)
            propagation.draw(encoding, problem.step, out.transpose(axes), workers)
        return out

    def _encoding(self, problem: Problem, workers: int | None) -> propagation.Encoding:
        """Return the kept encoding if it has this border and enough margin, or else replace it."""
        image, (footprint, maximum, modes, fill) = problem
        margins = [min(_LEAST_MARGIN, size // 4) for size in image.shape]
        border, encoding = self._kept.get(maximum, (None, None))
        if encoding is not None and border == (modes, fill):
            margins = [-first for first in encoding.grid.corner]
            if all(np.greater_equal(margins, footprint.reach)):
                return encoding
        margins = [
            margin if reach <= margin else max(reach, 2 * margin)
            for margin, reach in zip(margins, footprint.reach, strict=True)
        ]
        grid = propagation.Grid.with_margins(image.shape, margins)
        if refusal := propagation.too_large(grid, image):
            raise checks.InputValueError(f"footprint is too large: {refusal}")
        encoding = propagation.encode(problem, grid, workers)
        encoding = encoding._replace(surface=list(encoding.surface))
        self._kept[maximum] = (modes, fill), encoding
        return encoding
