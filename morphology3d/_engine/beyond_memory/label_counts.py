"""Count the voxels of each label in a Dask array, and clear the rare labels."""

import functools
from typing import Any

import numpy as np

from morphology3d._engine.base import threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.beyond_memory import equivalences
from morphology3d._engine.beyond_memory.volumes import Blocks
from morphology3d._engine.connected import labelling
from morphology3d._engine.tiling.graphs import Box


def keep_common(
    labels: Any, smallest: float, show_progress: bool, workers: int
) -> tuple[Any, int, int]:
    """Return `labels` without those of under `smallest` voxels, and the range of it and zero."""
    if not labels.size:
        return labels, 0, 0
    blocks = Blocks(labels)
    census = blocks.survey("keep_common", functools.partial(_count, workers), show_progress)
    values, counts = zip(*census, strict=True)
    present, which = np.unique(np.concatenate(values), return_inverse=True)
    common = np.bincount(which, np.concatenate(counts)) >= smallest
    kept_by_block = np.split(
        common[which], np.cumsum([len(own) for own in values[:-1]], dtype=np.intp)
    )
    keep = functools.partial(_keep, workers)
    kept = blocks.map("keep_common", keep, kept_by_block, labels.dtype, origin=smallest)
    return kept, int(present.min(initial=0)), int(present.max(initial=0))


def _count(workers: int, box: Box, block: Array) -> tuple[Array, Array]:
    """Return the labels of a block in rising order, and their numbers of voxels."""
    runs, _, owners = labelling.runs_of(block, threads.check_workers(workers))
    present, which = np.unique(owners, return_inverse=True)
    return present, np.bincount(which, runs.sizes())


def _keep(workers: int, common: Array, box: Box, block: Array) -> Array:
    runs, _, owners = labelling.runs_of(block, threads.check_workers(workers))
    present, which = np.unique(owners, return_inverse=True)
    equivalences.check_unchanged(len(present), len(common))
    return runs.grid.masked(block, runs.select(common[which]), np.zeros((), block.dtype))
