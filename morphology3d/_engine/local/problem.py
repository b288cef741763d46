"""The canonical problem that every flat operator becomes, and the interface of its methods."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple, Protocol

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint

# SciPy's names. The kernels know a mode by its place here.
MODES = ("constant", "reflect", "mirror", "nearest", "wrap")
# The values of `Step.maximum`.
ERODE, DILATE = False, True


class Step(NamedTuple):
    """One erosion or dilation: the result at x is the extreme of the image at x + offset.

    Beyond its edges the image goes on by `modes`, one per axis, repeated as far as needed. A
    voxel that lies outside along any "constant" axis has the value `fill`, which the image's
    dtype can hold. NaN wins both the maximum and the minimum.
    """

    footprint: Footprint
    maximum: bool
    modes: tuple[str, ...]
    fill: int | float

    @classmethod
    def constant(cls, footprint: Footprint, maximum: bool, fill: int | float) -> "Step":
        """Return a step whose border is `fill` along every axis."""
        return cls(footprint, maximum, ("constant",) * footprint.ndim, fill)

    def plain(self, dtype: np.dtype[Any]) -> "Step":
        """Return the step, with a border that never wins where that gives the same result."""
        if "constant" in self.modes or "wrap" in self.modes or not self.footprint.is_rounded:
            return self
        return Step.constant(self.footprint, self.maximum, extreme(dtype, highest=not self.maximum))

    def transposed(self, axes: Shape) -> "Step":
        """Return the step for ``image.transpose(axes)``."""
        modes = layout.permuted(self.modes, axes)
        return Step(self.footprint.transposed(axes), self.maximum, modes, self.fill)


class Problem(NamedTuple):
    """A step on an image. The image is not empty, and its last axis is the fastest in memory.

    It may still be strided, reversed, unaligned, read-only or byte-swapped.
    """

    image: Array
    step: Step


class Method(Protocol):
    """An exact algorithm: the module `method` of its folder."""

    def cost(self, problem: Problem, budget: float, /) -> float | str:
        """Return the estimated seconds on one thread, or the reason why it cannot serve.

        Planning must be cheap beside the work. So once the cost is known to exceed `budget`, the
        best offer so far, return any lower bound that shows it, without looking further. With an
        infinite budget the answer is complete.
        """

    def run(self, problem: Problem, out: Array, workers: int | None, /) -> None:
        """Write the result to `out`: C-contiguous, in native byte order, apart from the image."""


def extreme(dtype: np.dtype[Any], *, highest: bool) -> int | float:
    """Return the highest or the lowest value of `dtype`."""
    if dtype.kind == "f":
        return math.inf if highest else -math.inf
    if dtype.kind == "i":
        half = 1 << (8 * dtype.itemsize - 1)
        return half - 1 if highest else -half
    return 0 if not highest else 1 if dtype.kind == "b" else (1 << 8 * dtype.itemsize) - 1


def borderless(footprint: Footprint, maxima: Sequence[bool], dtype: np.dtype[Any]) -> list[Step]:
    """Return dilations (True) and erosions that ignore what lies beyond the image."""
    return [Step.constant(footprint, up, extreme(dtype, highest=not up)) for up in maxima]


def as_fill(cval: Any, dtype: np.dtype[Any]) -> int | float:
    """Return the value of `dtype` that stands for `cval`: cut towards zero, and saturated."""
    value = checks.as_real(cval, "cval")
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            return float(dtype.type(value))
    if value != value:
        raise checks.InputValueError(
            f"cval is NaN, which an image of dtype {dtype} cannot hold; pass a number"
        )
    return int(min(max(value, extreme(dtype, highest=False)), extreme(dtype, highest=True)))


def with_plain_border(problem: Problem) -> Step:
    """Return the step, with a border that never wins where that gives the same result."""
    return problem.step.plain(problem.image.dtype)
