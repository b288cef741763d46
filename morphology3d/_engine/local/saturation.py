"""Subtraction that never wraps around."""

import numpy as np

from morphology3d._engine.base import pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.local.problem import extreme


def subtract(first: Array, second: Array, out: Array) -> None:
    """Write the value of `out`'s dtype that is nearest to first - second. `out` may be either.

    The two terms have one dtype. Unless that is a signed integer, `out` has it too.
    """
    with np.errstate(invalid="ignore", over="ignore"):
        if first.dtype.kind == "b":
            np.greater(first, second, out=out)
        elif first.dtype.kind == "f":
            np.subtract(first, second, out=out)
        else:
            for target, *terms in pieces.in_step(out, first, second):
                _subtract_integers(*terms, out=target)


def _subtract_integers(*terms: Array, out: Array) -> None:
    greater = np.maximum(*terms)
    if greater.dtype.kind == "u":
        np.subtract(greater, terms[1], out=out)
        return
    # How far the difference lies above zero and below it: unsigned integers hold both.
    sides = [(greater - term).view(f"u{greater.itemsize}") for term in reversed(terms)]
    limits = extreme(out.dtype, highest=True), -extreme(out.dtype, highest=False)
    for side, limit in zip(sides, limits, strict=True):
        if int(side.max()) > limit:
            np.minimum(side, side.dtype.type(limit), out=side)
    np.subtract(sides[0], sides[1], out=out, dtype=out.dtype, casting="unsafe")
