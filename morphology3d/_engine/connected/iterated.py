"""Binary erosions and dilations that are repeated, within a mask, or until nothing changes."""

import functools
import itertools
import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.checks import HazardError
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import masked_dilation, reconstruction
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
# A whole step costs about as much as trying this many offsets on every block of bits.
_OFFSETS_PER_STEP = 128
# Fewer steps than this, on fewer voxels in all, are done before the image would be packed.
_MIN_FRONT_STEPS = 5
_MIN_FRONT_WORK = 2**19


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
    for phase in phases:
        if phase.times == math.inf:
            image = checks.as_array(image, "input")
            mask = None if mask is None else checks.as_array(mask, "mask")
    return blockwise.apply(
        functools.partial(_run, phases),
        image,
        *([] if mask is None else [mask]),
        halo=lambda: halo(image, phases),
        dtype=bool,
        out=out,
        workers=workers,
        out_name="output",
    )


def halo(image: Any, phases: Sequence[Phase]) -> blockwise.Halo:
    """Return how far the phases look, one after the other, but no further than across `image`."""
    reach = [0] * image.ndim
    for footprint, _, _, times in phases:
        for axis, far in enumerate(footprint.reach if footprint else ()):
            reach[axis] = int(min(reach[axis] + (far and far * times), image.shape[axis]))
    return blockwise.Halo(tuple(reach), (False,) * image.ndim)


def _run(
    phases: Sequence[Phase],
    image: Array,
    mask: Array | None = None,
    *,
    out: Array,
    workers: int | None,
) -> None:
    current = layout.as_mask(image)
    if mask is None and all(chains := list(map(_chain, phases))):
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
        return reconstruction.propagate(image, mask, offsets, workers, from_outside=phase.border)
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
                raise HazardError(
                    f"the result never settles, but repeats every {period} steps; pass a positive "
                    "number of iterations, or a structure that holds its own origin"
                )
            times = done + (times - done) % period
        if done >= 2 * saved_at:
            saved, saved_at = image, done
    return image


def _grow(image: Array, mask: Array, step: Step, times: int, workers: int | None) -> Array:
    """Repeat a dilation that only adds voxels: by whole steps, until following those is cheaper."""
    offsets = step.footprint.derived(neighbours_in)
    added = image
    for left in range(times, 0, -1):
        if _following_pays(added, len(offsets), left):
            return masked_dilation.advance(image, mask, offsets, bool(step.fill), left)
        added = flat.result(image, [step], "auto", workers)
        added &= mask
        if not np.count_nonzero(np.greater(added, image, out=added)):
            break
        image = image | added
    return image


def _following_pays(added: Array, offsets: int, times: int) -> bool:
    if times * added.size < _MIN_FRONT_WORK and times < _MIN_FRONT_STEPS:
        return False
    is_cheap = offsets <= _OFFSETS_PER_STEP
    return is_cheap or offsets * masked_dilation.share_of_blocks(added) <= _OFFSETS_PER_STEP
