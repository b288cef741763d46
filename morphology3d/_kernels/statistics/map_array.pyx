"""Replace each label by its entry in a table, with one look-up for each run."""

from cython.parallel cimport prange
from libc.stdint cimport uint16_t

from morphology3d._kernels.base.label_runs cimport PIECE, Rows, find_runs, row_of, rows_of
from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, require, start_watch
)
from morphology3d._kernels.base.widths cimport Items, get, items_of, unsigned_t

cdef enum:
    BURST = 16  # voxels that are written at once; the next run overwrites what is too much


cdef void map_piece(
    Items labels, const Rows* rows, const unsigned_t* entries, unsigned_t* out, Py_ssize_t at,
    Py_ssize_t count
) noexcept nogil:
    cdef uint16_t bounds[PIECE + 1]
    cdef Py_ssize_t k, x, i
    cdef unsigned_t entry
    for k in range(find_runs(labels, at, count, bounds)):
        x = bounds[k]
        entry = entries[1 + row_of(rows, get(labels, at + x))]
        while x < bounds[k + 1] and x + BURST <= count:
            for i in range(BURST):
                out[at + x + i] = entry
            x += BURST
        for i in range(x, bounds[k + 1]):
            out[at + i] = entry


def map_labels(labels, lookup, const unsigned_t[::1] entries, unsigned_t[::1] out, int threads):
    """Write ``entries[1 + row]`` for each label of `lookup`, and ``entries[0]`` for any other."""
    cdef Rows rows = rows_of(lookup)
    cdef Items items = items_of(labels)
    cdef Py_ssize_t at, piece = PIECE, size = labels.size
    require(entries.shape[0] == 1 + rows.count and out.shape[0] == size, "arrays that fit")
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, piece, nogil=True, num_threads=threads, schedule="static"):
        if not interrupted(&watch):
            map_piece(items, &rows, &entries[0], &out[0], at, min(piece, size - at))
    finish_watch(&watch)
