"""Count values into bins. Neighbours go to different copies of a bin, lest one wait for another."""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, require, start_watch, thread_number
)
from morphology3d._kernels.base.widths cimport unsigned_t

ctypedef fused real_t:
    float
    double

cdef enum:
    PIECE = 1 << 15
    BLOCK = 256

# Each thread has `copies` tables, one or four, `pitch` apart.
cdef struct Tables:
    int64_t* counts
    Py_ssize_t copies, pitch


cdef inline Tables own(int64_t[:, :, ::1] counts) noexcept nogil:
    return Tables(&counts[thread_number(), 0, 0], counts.shape[1], counts.shape[2])


cdef void count_piece(
    const unsigned_t* values, Py_ssize_t count, unsigned_t lowest, Tables tables
) noexcept nogil:
    cdef Py_ssize_t i, k, apart = tables.pitch * (tables.copies == 4)
    cdef uint64_t above, last = tables.pitch - 1
    for i in range(count // 4):
        for k in range(4):
            above = <unsigned_t>(values[4 * i + k] - lowest)
            tables.counts[k * apart + min(above, last)] += 1
    for i in range(count - count % 4, count):
        tables.counts[min(<uint64_t><unsigned_t>(values[i] - lowest), last)] += 1


def count_integers(const unsigned_t[::1] values, uint64_t lowest, int64_t[:, :, ::1] counts):
    """Count each value less `lowest`, in tables for each thread. The last bin takes any beyond."""
    require(counts.shape[0] > 0 < counts.shape[2] and counts.shape[1] in (1, 4), "tables")
    cdef Py_ssize_t at, piece = PIECE, size = values.shape[0]
    cdef int threads = counts.shape[0]
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, piece, nogil=True, num_threads=threads, schedule="static"):
        if not interrupted(&watch):
            count_piece(&values[at], min(piece, size - at), <unsigned_t>lowest, own(counts))
    finish_watch(&watch)


cdef void bin_block(
    const real_t* values, Py_ssize_t count, const real_t* edges, int32_t bins, Tables tables
) noexcept nogil:
    """Estimate the bins by vectors, and then let the edges decide."""
    cdef int32_t found[BLOCK]
    cdef real_t low = edges[0], high = edges[bins], top = bins - 1
    cdef real_t place, scale = bins / (high - low)
    cdef Py_ssize_t i, apart = tables.pitch * (tables.copies == 4)
    cdef int32_t k
    for i in range(count):
        place = (values[i] - low) * scale
        place = place if place > 0 else <real_t>0
        found[i] = <int32_t>(place if place < top else top)
    for i in range(count):
        k = found[i]
        if not edges[k] <= values[i] < edges[k + 1]:
            if not low <= values[i] <= high:
                continue
            while values[i] < edges[k]:
                k -= 1
            while k + 1 < bins and values[i] >= edges[k + 1]:
                k += 1
        tables.counts[(i & 3) * apart + k] += 1


cdef void bin_piece(
    const real_t* values, Py_ssize_t count, const real_t[::1] edges, Tables tables
) noexcept nogil:
    cdef Py_ssize_t block, at
    for block in range((count + BLOCK - 1) // BLOCK):
        at = block * BLOCK
        bin_block(values + at, min(BLOCK, count - at), &edges[0], edges.shape[0] - 1, tables)


def count_reals(const real_t[::1] values, const real_t[::1] edges, int64_t[:, :, ::1] counts):
    """Count the values from each of evenly spaced `edges` up to the next; the last is included."""
    require(counts.shape[0] > 0 and counts.shape[1] in (1, 4), "tables")
    require(0 < edges.shape[0] - 1 <= min(counts.shape[2], 1 << 24), "a bin between two edges")
    cdef Py_ssize_t at, piece = PIECE, size = values.shape[0]
    cdef int threads = counts.shape[0]
    cdef Watch watch
    start_watch(&watch)
    for at in prange(0, size, piece, nogil=True, num_threads=threads, schedule="static"):
        if not interrupted(&watch):
            bin_piece(&values[at], min(piece, size - at), edges, own(counts))
    finish_watch(&watch)
