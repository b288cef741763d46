"""Binary erosions and dilations that are repeated, within a mask, or until nothing changes."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.connected import geodesic
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import Footprint, from_array, neighbours_in
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, Step
from morphology3d._engine.tiling import blockwise

# Repeats are merged into footprints of up to this volume: beyond it, another step costs less.
_MAX_MERGED_VOXELS = 25**3
# Repeats of a box are one larger box, whose size costs next to nothing, up to this many.
_MAX_LINE_REPEATS = 128
# A longer chain than this is not run blindly, but watched for the step that changes nothing.
_MAX_CHAIN = 64
# Trying one neighbour of a voxel on the front costs as much as a whole step does for this many.
_FRONT_COST = 12


class Phase(NamedTuple):
    """A step, `times` in a row. Infinitely often means until nothing changes.

    With no footprint an erosion sets every voxel, and a dilation none.
    """

    footprint: Footprint | None
    maximum: bool
    border: bool
    times: float

    def step(self, footprint: Footprint) -> Step:
        """Return a step of this kind."""
        return Step.constant(footprint, self.maximum, int(self.border))


def apply(
    image: Any, phases: Sequence[Phase], mask: Any, *, out: Array | None, workers: int | None
) -> Any:
    """Return the result of `phases`, which change only the voxels of `mask`, unless it is None.

    The result is lazy if either array is, and no phase is endless.
    """
    if math.inf in [phase.times for phase in phases]:
        image = checks.as_image(image, "input")
        mask = None if mask is None else checks.as_image(mask, "mask")
    return blockwise.apply(
        functools.partial(_run, phases=phases),
        image,
        *([] if mask is None else [mask]),
        halo=halo(image, phases),
        dtype=bool,
        out=out,
        workers=workers,
        out_name="output",
    )


def halo(image: Any, phases: Sequence[Phase]) -> blockwise.Halo:
    """Return how far the phases look, one after the other, but no further than across `image`."""
    reaches = [(footprint.reach, times) for footprint, _, _, times in phases if footprint]
    return _halo(image.shape, tuple(reaches))


@functools.lru_cache(maxsize=16)
def _halo(shape: Shape, reaches: Sequence[tuple[Shape, float]]) -> blockwise.Halo:
    reach = [0] * len(shape)
    for one_step, times in reaches:
        for axis, far in enumerate(one_step):
            reach[axis] = int(min(reach[axis] + (far and far * times), shape[axis]))
    return blockwise.Halo(tuple(reach), (False,) * len(shape))


def _run(
    image: Array,
    mask: Array | None = None,
    *,
    phases: Sequence[Phase],
    out: Array,
    workers: int | None,
) -> None:
    current = layout.as_mask(image)
    chains = [_chain(phase) for phase in phases] if mask is None else [[]]
    if all(chains) and out.transpose(layout.memory_order(current)).flags.c_contiguous:
        steps = list(itertools.chain(*chains))
        flat.run(current, steps=steps, out=out, method="auto", workers=workers)
        return
    within = np.ones_like(out) if mask is None else layout.as_mask(mask)
    for phase in phases:
        current = result(current, within, phase, workers)
    np.not_equal(current, False, out=out)


def _chain(phase: Phase) -> list[Step]:
    """Return a short chain of steps that equals the phase, or else an empty one.

    Between two voxels of the image, a rounded footprint has a shortest path that stays inside it.
    So the border between the repeats changes nothing, and they can be merged.
    """
    footprint, times = phase.footprint, phase.times
    if footprint is None or times == math.inf:
        return []
    if times == 1:
        return [phase.step(footprint)]
    if times <= _MAX_LINE_REPEATS and line_sums.lines_of(footprint) and footprint.is_rounded:
        return [phase.step(part) for part in line_sums.merged([footprint] * int(times))]
    merged = footprint.derived(_most_merged)
    if times > _MAX_CHAIN * merged:
        return []
    count = math.ceil(times / merged)
    shares = [(int(times) + place) // count for place in range(count)]
    return [phase.step(footprint.derived(_power, n) if n > 1 else footprint) for n in shares]


def _most_merged(footprint: Footprint) -> int:
    def volume(times: int) -> int:
        return math.prod(2 * times * reach + 1 for reach in footprint.reach)

    if volume(2) > _MAX_MERGED_VOXELS or not footprint.is_rounded:
        return 1
    return max(times for times in range(2, 33) if volume(times) <= _MAX_MERGED_VOXELS)


def _power(footprint: Footprint, times: int) -> Footprint:
    """Return the sums of `times` offsets of a rounded footprint."""
    centre = tuple(times * reach for reach in footprint.reach)
    point = np.zeros([2 * middle + 1 for middle in centre], bool)
    point[centre] = True
    step = Step.constant(footprint, DILATE, 0)
    return from_array(flat.result(point, [step] * times, "auto", 1), centre)


def result(image: Array, mask: Array, phase: Phase, workers: int | None) -> Array:
    """Return the result of one phase within `mask`. Both are bool arrays, and not empty."""
    footprint = phase.footprint
    if footprint is None:
        constant: Array = image & ~mask if phase.maximum else image | mask
        return constant
    offsets = footprint.derived(neighbours_in)
    if len(offsets) == footprint.count:  # the centre is missing
        return _cycle(image, mask, phase.step(footprint), phase.times, workers)
    if not phase.maximum:
        dual = Phase(footprint, True, not phase.border, phase.times)
        return ~result(~image, mask, dual, workers)
    if phase.times >= image.size:
        return geodesic.propagate(image, mask, offsets, workers, from_outside=phase.border)
    return _grow(image, mask, phase.step(footprint), int(phase.times), workers)


def _cycle(image: Array, mask: Array, step: Step, times: float, workers: int | None) -> Array:
    """Repeat a step that may set and clear voxels for ever, watching for a cycle as Brent does."""
    done, saved, saved_at = 0, image, 0
    while done < times:
        changed = flat.result(image, [step], "auto", workers)
        changed ^= image
        changed &= mask
        if not changed.any():
            break
        image, done = np.logical_xor(image, changed, out=changed), done + 1
        if done < times and np.array_equal(image, saved):
            period = done - saved_at
            if times == math.inf:
                raise ValueError(
                    f"the result never settles, but repeats every {period} steps; pass a positive "
                    "number of iterations, or a structure that holds its own origin"
                )
            times = done + (times - done) % period
        if done >= 2 * saved_at:
            saved, saved_at = image, done
    return image


def _grow(image: Array, mask: Array, step: Step, times: int, workers: int | None) -> Array:
    """Repeat a dilation that only adds voxels: whole steps while it adds many, else its front."""
    offsets = step.footprint.derived(neighbours_in)
    few = image.size // (_FRONT_COST * max(len(offsets), 1))
    union = image | mask
    free: Array = union ^ image
    added = image
    while times:
        added = flat.result(added, [step], "auto", workers)
        added &= free
        free ^= added
        times -= 1
        count = np.count_nonzero(added)
        if not count:
            break
        if count <= few and times > 2:
            times = _advance_front(added, free, offsets, times, 3 * few)
            added = union ^ free
    return union ^ free


def _advance_front(added: Array, free: Array, offsets: Array, times: int, limit: int) -> int:
    """Clear what `added` reaches in `free` while the front is small. Return the steps left."""
    frame = geodesic.Frame(free, offsets)
    row, framed = frame.blank(bool)
    framed[...] = added
    front = np.flatnonzero(row)
    framed[...] = free
    while times and 0 < front.size <= limit:
        reached = [front[:0]]
        for distance in frame.distances:
            targets = front - distance
            reached.append(targets[row[targets]])
            row[reached[-1]] = False
        front, times = np.concatenate(reached), times - 1
    free[...] = framed
    return times if front.size else 0
