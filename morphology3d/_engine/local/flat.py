"""Run chains of flat erosions and dilations."""

import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.local import masks, planner
from morphology3d._engine.local.chords import method as chords
from morphology3d._engine.local.methods import METHODS
from morphology3d._engine.local.problem import Problem, Step
from morphology3d._engine.tiling import blockwise


def halo(steps: Sequence[Step]) -> blockwise.Halo:
    """Return how far a chain of steps looks."""
    reach = tuple(map(sum, zip(*[step.footprint.reach for step in steps], strict=True)))
    return blockwise.Halo(reach, tuple([mode == "wrap" for mode in steps[0].modes]))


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
    return blockwise.apply(
        functools.partial(operator or run, steps=steps, method=method),
        image,
        halo=lambda: halo(steps),
        dtype=image.dtype if dtype is None else dtype,
        out=out,
        workers=workers,
        out_name=out_name,
    )


def run(
    image: Array, *, steps: Sequence[Step], out: Array, method: str, workers: int | None
) -> None:
    """Apply `steps` in turn. `image` and `out` are as `blockwise.apply` hands them over."""
    if not out.flags.c_contiguous:
        axes = layout.memory_order(out)
        image, out = image.transpose(axes), out.transpose(axes)
        steps = [step.transposed(axes) for step in steps]
    if binary := _as_binary(image, steps, method):
        with masks.as_bools(image, out, binary.value) as (mask, result):
            _run_in_turn(mask, binary.steps, result, method, workers)
    else:
        _run_in_turn(image, steps, out, method, workers)


def run_on_mask(
    image: Array, *, steps: Sequence[Step], out: Array, method: str, workers: int | None
) -> None:
    """Do as `run`, on the non-zero voxels of an image of any dtype. `out` is bool."""
    run(layout.as_mask(image), steps=steps, out=out, method=method, workers=workers)


def _as_binary(image: Array, steps: Sequence[Step], method: str) -> masks.Binary | None:
    """Look whether a gray image is a mask, where it would be refused or the saving is large."""
    if image.dtype.kind == "b" or (method == "auto" and steps[0].footprint.volume <= 125):
        return None
    problem = Problem(image, steps[0])
    if method == "auto" and chords.is_quick(problem):
        return None
    _, offer = planner.best_offer(problem, method)
    if method == "auto":
        look = 3 * masks.SECONDS_PER_BYTE * image.nbytes
        is_cheap = not isinstance(offer, str) and offer * len(steps) < look
        return None if is_cheap else masks.as_binary(image, steps)
    binary = masks.as_binary(image, steps) if isinstance(offer, str) else None
    if binary:
        _check_served(layout.as_mask(image), binary.steps, method)
    return binary


def _check_served(image: Array, steps: Sequence[Step], method: str) -> None:
    """Let a method that was asked for refuse now, before `out` is written to."""
    for step in set(steps):
        planner.choose(Problem(image, step), method)


def _run_in_turn(
    source: Array, steps: Sequence[Step], out: Array, method: str, workers: int | None
) -> None:
    if method != "auto":
        _check_served(source, steps, method)  # once: a step's result may have one more level
    # The steps alternate between two arrays, so that the last one lands in `out`.
    targets = (out, np.empty_like(out) if len(steps) > 1 else out)
    for done, step in enumerate(steps, 1):
        problem = Problem(source, step)
        source = targets[(len(steps) - done) % 2]
        name = planner.choose(problem, method) if method == "auto" else method
        METHODS[name].run(problem, source, workers)


def plan(image: Array, steps: Sequence[Step]) -> planner.Plan:
    """Price every method for `steps`, each as if it were the first."""
    if image.size == 0:
        raise checks.InputValueError(f"image has shape {image.shape}, so there is nothing to plan")
    sides = " x ".join(str(2 * reach + 1) for reach in halo(steps).reach)
    subject = f"{image.dtype.name} {image.shape} and a footprint within {sides}"
    axes = layout.memory_order(image)
    image, steps = image.transpose(axes), [step.transposed(axes) for step in steps]
    if binary := _as_binary(image, steps, "auto"):
        image, steps, subject = layout.as_mask(image), binary.steps, f"a mask stored as {subject}"
    return planner.survey([Problem(image, step) for step in steps], subject)


def result(image: Array, steps: Sequence[Step], method: str, workers: int | None) -> Array:
    """Return what `run` writes, in a new array."""
    out = layout.empty_like(image, image.dtype.newbyteorder("="))
    run(image, steps=steps, out=out, method=method, workers=workers)
    return out
