"""Run one step with a forced method, and check it against the definition."""

import definition
import numpy as np

from morphology3d._api import conventions
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import Problem


def problem(image, footprint, maximum=True, mode="reflect", cval=0):
    parts = conventions.footprints(footprint, image.ndim)
    (step,) = conventions.gray_steps(image.dtype, parts, mode, cval, maximum=maximum)
    return Problem(image, step)


def run(method, *arguments, workers=None):
    image, step = problem(*arguments)
    return flat.apply(image, [step], out=None, method=method, workers=workers)


def check(method, image, footprint, maximum=True, mode="reflect", cval=0, workers=None):
    result = run(method, image, footprint, maximum, mode, cval, workers=workers)
    offsets = definition.offsets_of(footprint)
    definition.assert_same(result, definition.extreme_over(image, offsets, maximum, mode, cval))
    if result.dtype == bool:
        assert result.view(np.uint8).max() <= 1
