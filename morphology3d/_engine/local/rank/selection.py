"""The rank filter as an operator for `blockwise.apply`: any rank, into any dtype."""

import functools
from typing import Any

import numpy as np

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import Step
from morphology3d._engine.local.rank import choice
from morphology3d._engine.tiling import blockwise

# The most voxels in a footprint's bounding box: a tile holds several times as many.
MAX_VOLUME = 2**28


def apply(
    image: Any, step: Step, rank: int, dtype: np.dtype[Any], out: Array | None, workers: int | None
) -> Any:
    """Return the value of this rank, from 0, in each window of `step`, which is a maximum."""
    return blockwise.apply(
        functools.partial(_run, step=step, rank=rank),
        image,
        halo=lambda: flat.halo([step]),
        dtype=dtype,
        out=out,
        workers=workers,
        out_name="output",
    )


def _run(image: Array, *, step: Step, rank: int, out: Array, workers: int | None) -> None:
    own = image.dtype.newbyteorder("=")
    result = out if out.dtype == own else layout.empty_like(image, own)
    if rank == step.footprint.count - 1:
        flat.run(image, steps=[step], out=result, method="auto", workers=workers)
    elif rank == 0 and not _has_nan(image, step):  # in an erosion NaN wins, and here it is last
        lowest = step._replace(maximum=False)
        flat.run(image, steps=[lowest], out=result, method="auto", workers=workers)
    else:
        choice.run(image, step=step, rank=rank, out=result, workers=workers)
    if result is not out:
        with np.errstate(invalid="ignore", over="ignore"):
            np.copyto(out, result, casting="unsafe")


def _has_nan(image: Array, step: Step) -> bool:
    if image.dtype.kind != "f":
        return False
    with np.errstate(invalid="ignore"):
        return bool(np.isnan(step.fill) or np.isnan(image.min()))
