"""Remove the labels that lie near one of higher priority."""

import numpy as np

from morphology3d._engine.base import checks, ordering, pieces
from morphology3d._engine.base.types import Array
from morphology3d._engine.connected import labelling
from morphology3d._kernels.connected import remove_objects_by_distance as kernel


def keep_apart(
    labels: Array,
    distance: float,
    priority: Array | None,
    p_norm: float,
    spacing: tuple[float, ...],
    workers: int | None,
) -> Array:
    """Return the labels that stay, in C order. `priority` is indexed by label, or is the size."""
    if labels.size == 0:
        return labels.copy()
    labels = np.ascontiguousarray(labels)  # the order of the axes decides how distances round
    found, firsts, owners = labelling.runs_of(labels, workers)
    grid, lengths = found.grid, found.sizes()
    if not found.count:
        return labels.copy()
    # Piece by piece, as one long call of NumPy would keep Ctrl-C waiting.
    parts = np.array_split(owners, 1 + len(owners) // pieces.VOXELS)
    present = np.unique(np.concatenate([np.unique(part) for part in parts]))
    which = np.concatenate([np.searchsorted(present, part) for part in parts])
    _check_labels(present, priority)
    ranks = _ranks(np.bincount(which, lengths) if priority is None else priority[present])[which]

    row = grid.shape[-1]
    kept = np.ones(len(present), bool)
    kernel.keep_apart(
        np.array(grid.shape, np.intp),
        np.array(spacing)[grid.axes],
        {"distance": distance, "p_norm": p_norm},
        runs=np.column_stack([firsts, firsts + lengths - 1, ranks]),
        row_runs=np.searchsorted(firsts, np.arange(0, grid.size + 1, row)),
        order=ordering.stable_order(ranks.astype(np.min_scalar_type(len(present)))),
        kept=kept.view(np.uint8),
    )
    return grid.masked(labels, found.select(kept[ranks]))


def _check_labels(present: Array, priority: Array | None) -> None:
    lowest, highest = int(present.min(initial=0)), int(present.max(initial=0))
    if lowest < 0:
        raise checks.InputValueError(
            f"label_image has an object with negative ID {lowest}; pass it to `label`"
        )
    if priority is not None and (priority.ndim != 1 or len(priority) <= highest):
        raise checks.InputValueError(
            f"shape of `priority` must be ({highest + 1},), an entry for each label from 0; "
            f"got {priority.shape}"
        )


def _ranks(priorities: Array) -> Array:
    """Return each label's turn: the highest priority first, and among equals the highest label."""
    ranks = np.empty(len(priorities), np.intp)
    ranks[np.argsort(priorities, kind="stable")[::-1]] = np.arange(len(priorities))
    return ranks
