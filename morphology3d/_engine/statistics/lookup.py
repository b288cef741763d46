"""Give some labels a row each in a table, with no array as long as the highest label."""

from typing import Any

import numpy as np

from morphology3d._engine.base import layout, ordering, threads, transposing
from morphology3d._engine.base.types import Array
from morphology3d._kernels.statistics import map_array as kernel

_DIRECT_PER_LABEL = 16
_FEW_LABELS = 4096
_SECONDS_PER_BYTE = 0.2e-9


class Lookup:
    """The rows of integer `labels`, which may repeat. `rows` has each one's, in their shape."""

    def __init__(self, labels: Array) -> None:
        own = labels.astype(labels.dtype.newbyteorder("=")).view(ordering.key_dtype(labels.dtype))
        bits = own.ravel().astype(np.uint64)
        if (bits[1:] > bits[:-1]).all():
            self.bits, rows = bits, np.arange(len(bits))
        else:
            self.bits, rows = np.unique(bits, return_inverse=True)
        self.rows = rows.reshape(labels.shape)
        # Low labels are looked up directly, and the rest by bisection.
        limit = np.uint64(_FEW_LABELS + _DIRECT_PER_LABEL * len(bits))
        low = self.bits[: np.searchsorted(self.bits, limit)].astype(np.intp)
        self.direct = np.full(low[-1] + 1 if len(low) else 0, -1, np.intp)
        self.direct[low] = np.arange(len(low))


def mapped(labels: Array, old: Array, new: Array, workers: int | None) -> Array:
    """Return the `new` value for each label among the `old`, and else 0. The last repeat wins."""
    out = layout.empty_like(labels, new.dtype.newbyteorder("="))
    if labels.size:
        lookup = Lookup(old.astype(labels.dtype))
        entries = np.zeros(1 + len(lookup.bits), out.dtype)
        entries[1 + lookup.rows] = new
        unsigned: Any = ordering.key_dtype(out.dtype)
        kernel.map_labels(
            transposing.packed(labels, layout.memory_order(labels)),
            lookup,
            entries.view(unsigned),
            layout.in_memory_order(out, labels).reshape(-1).view(unsigned),
            threads.threads_for(workers, (labels.nbytes + out.nbytes) * _SECONDS_PER_BYTE),
        )
    return out
