"""Run a rank filter with the cheapest kernel, and the cheapest axis for its rows."""

import functools
import math
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import layout, threads
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local import keys, masks
from morphology3d._engine.local.problem import Step
from morphology3d._engine.local.rank import counting, network, sliding
from morphology3d._engine.local.rank.tiles import Offer, Task
from morphology3d._kernels.local import rank as kernel

KERNELS = (network.offer, network.offer_on_levels, counting.offer, sliding.offer)

# Below this, a search for a better axis would cost more than it could save.
_WORTH_A_SEARCH = 300e-6
_STRIDED_SECONDS = 6e-9  # to load and to store a voxel that is not next to the one before


class Plan(NamedTuple):
    """The order to put the axes in, the task in that order, and the offer for it."""

    axes: Shape
    task: Task
    offer: Offer


def run(image: Array, *, step: Step, rank: int, out: Array, workers: int | None) -> None:
    """Write the value of this rank in each window of `step`, which is a maximum. NaN sorts last.

    `image` and `out` are as `blockwise.apply` hands them over, and of one dtype.
    """
    if not image.flags.c_contiguous:
        axes = layout.memory_order(image)
        image, out, step = image.transpose(axes), out.transpose(axes), step.transposed(axes)
    task = Task(image.shape, keys.width(image.dtype), step.footprint, rank)
    plan = best_plan(task)
    if binary := _as_binary(image, step, plan):
        with masks.as_bools(image, out, binary.value) as (mask, result):
            _launch(mask, binary.steps[0], best_plan(task._replace(width=0)), result, workers)
    else:
        _launch(image, step, plan, out, workers)


def _as_binary(image: Array, step: Step, plan: Plan) -> masks.Binary | None:
    """Look whether a gray image is a mask, where the saving is large."""
    look = 3 * masks.SECONDS_PER_BYTE * image.nbytes + _WORTH_A_SEARCH
    if not plan.task.width or plan.offer.seconds < 3 * look:
        return None
    # A border that is lower than all the image never shows in a maximum, but does in other ranks.
    return None if "constant" in step.modes and step.fill < 0 else masks.as_binary(image, [step])


@functools.lru_cache(maxsize=256)
def best_plan(task: Task) -> Plan:
    """Return the cheapest way to do a task whose axes are in memory order."""
    axes = tuple(range(len(task.shape)))
    best = Plan(axes, task, _cheapest(task))
    if best.offer.seconds > _WORTH_A_SEARCH:
        extra = math.prod(task.shape) * _STRIDED_SECONDS
        for axis in axes[:-1]:
            if best.offer.seconds > extra:
                order = (*axes[:axis], *axes[axis + 1 :], axis)
                turned = task.transposed(order)
                offer = _cheapest(turned)
                if offer.seconds + extra < best.offer.seconds:
                    best = Plan(order, turned, offer._replace(seconds=offer.seconds + extra))
    return best


def _cheapest(task: Task) -> Offer:
    offers = [offer for price in KERNELS if (offer := price(task))]
    return min(offers, key=lambda offer: offer.seconds)


def _launch(image: Array, step: Step, plan: Plan, out: Array, workers: int | None) -> None:
    axes, task, offer = plan
    if image.dtype.kind == "b":
        image, out = image.view(np.uint8), out.view(np.uint8)
    coding = keys.coding(image.dtype, step, axes)
    cut = kernel.Tiles(
        image.transpose(axes),
        out.transpose(axes),
        coding._replace(flip=coding.flip ^ offer.flip) if offer.flip else coding,
        task.footprint,
        offer.sides,
        offer.block,
        threads.threads_for(workers, offer.seconds),
    )
    offer.launch(cut, task, offer.block)
