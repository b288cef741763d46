"""The commonest label in each window: its only one where erosion and dilation agree, or by vote."""

import numpy as np

from morphology3d._engine.base import layout, ordering, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, borderless
from morphology3d._kernels.local import label_majority as kernel

_SECONDS_PER_CHORD = 0.5e-9  # and voxel, if a tenth of them need a vote


def run(labels: Array, *, footprint: Footprint, out: Array, workers: int | None) -> None:
    """Write the majority. `labels` and `out` are as `blockwise.apply` hands them over."""
    axes = layout.memory_order(labels)
    labels, out, footprint = labels.transpose(axes), out.transpose(axes), footprint.transposed(axes)
    if labels.dtype.kind == "b":
        labels, out = labels.view(np.uint8).astype(bool).view(np.uint8), out.view(np.uint8)
    labels = np.require(labels, out.dtype, ["C_CONTIGUOUS", "ALIGNED"])
    erode, dilate = borderless(footprint, [ERODE, DILATE], labels.dtype)
    flat.run(labels, steps=[erode], out=out, method="auto", workers=workers)
    highest = flat.result(labels, [dilate], "auto", workers)
    runs = footprint.derived(_runs_as_offsets)
    unsigned = ordering.key_dtype(labels.dtype)
    kernel.decide(
        labels.reshape(-1).view(unsigned),
        highest.reshape(-1).view(unsigned),
        out.reshape(-1).view(unsigned),
        np.array(labels.shape, np.intp),
        runs,
        labels.dtype.kind == "i",
        threads.threads_for(workers, labels.size * len(runs) * _SECONDS_PER_CHORD),
    )


def _runs_as_offsets(footprint: Footprint) -> Array:
    return np.ascontiguousarray(footprint.runs + np.array([*footprint.start, 0]), np.intp)
