"""Run chains of flat erosions and dilations."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine import layout, local, planner
from morphology3d._engine.methods import METHODS
from morphology3d._engine.problem import Problem, Step
from morphology3d._engine.types import Array


def halo(steps: Sequence[Step]) -> local.Halo:
    """Return how far a chain of steps looks."""
    reach = tuple(map(sum, zip(*[step.footprint.reach for step in steps], strict=True)))
    return local.Halo(reach, tuple([mode == "wrap" for mode in steps[0].modes]))


def apply(
    image: Any,
    steps: Sequence[Step],
    *,
    out: Array | None,
    method: str,
    workers: int | None,
    operator: Callable[..., None] | None = None,
    dtype: DTypeLike | None = None,
    out_name: str = "out",
) -> Any:
    """Return the result of `steps` on a NumPy or Dask image.

    An `operator` with the signature of `run` takes its place, to build on the chain's result.
    """
    planner.check_method(method)
    return local.apply(
        functools.partial(operator or run, steps=steps, method=method),
        image,
        halo=halo(steps),
        dtype=image.dtype if dtype is None else dtype,
        out=out,
        workers=workers,
        out_name=out_name,
    )


def run(
    image: Array, *, steps: Sequence[Step], out: Array, method: str, workers: int | None
) -> None:
    """Apply `steps` in turn. `image` and `out` are as `local.apply` hands them to an operator."""
    axes = layout.memory_order(image)
    source, out = image.transpose(axes), out.transpose(axes)
    if method != "auto":  # a refusal must come before `out` is written to
        for step in set(steps[1:]):
            planner.choose(Problem(source, step.transposed(axes)), method)
    # The steps alternate between two arrays, so that the last one lands in `out`.
    targets = (out, np.empty_like(out) if len(steps) > 1 else out)
    for done, step in enumerate(steps, 1):
        problem = Problem(source, step.transposed(axes))
        source = targets[(len(steps) - done) % 2]
        METHODS[planner.choose(problem, method)].run(problem, source, workers)


def plan(image: Array, steps: Sequence[Step]) -> planner.Plan:
    """Price every method for `steps`, each as if it were the first."""
    if image.size == 0:
        raise ValueError(f"image has shape {image.shape}, so there is nothing to plan")
    axes = layout.memory_order(image)
    sides = " x ".join(str(2 * reach + 1) for reach in halo(steps).reach)
    subject = f"{image.dtype.name} {image.shape} and a footprint within {sides}"
    problems = [Problem(image.transpose(axes), step.transposed(axes)) for step in steps]
    return planner.survey(problems, subject)


def result(image: Array, steps: Sequence[Step], method: str, workers: int | None) -> Array:
    """Return what `run` writes, in a new array."""
    out = layout.empty_like(image, image.dtype.newbyteorder("="))
    run(image, steps=steps, out=out, method=method, workers=workers)
    return out
