"""A convex hull row by row: where the rows of a mask end, and where they cross a polytope.

Only the ends of a row can be vertices of the hull, and the hull meets a row in one interval. Each
plane is cut only by the facets that reach it, so filling costs one division per row and such facet.
All coefficients are whole numbers, which makes the test for each voxel exact.
"""

from cython.parallel cimport prange
from libc.math cimport ceil, floor
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch

cdef enum:
    BATCH = 256  # rows handled between two looks at the clock


cdef inline bint any_of_eight(const uint8_t* at) noexcept nogil:
    cdef uint64_t word
    memcpy(&word, at, 8)
    return word != 0


cdef inline void find_ends(
    const uint8_t* row, Py_ssize_t width, Py_ssize_t* first, Py_ssize_t* last
) noexcept nogil:
    cdef Py_ssize_t start = 0, stop = width
    while start + 8 <= width and not any_of_eight(row + start):
        start += 8
    while start < width and not row[start]:
        start += 1
    while stop - 8 >= start and not any_of_eight(row + stop - 8):
        stop -= 8
    while stop > start and not row[stop - 1]:
        stop -= 1
    first[0] = start
    last[0] = stop - 1


def row_ends(const uint8_t[:, ::1] rows, Py_ssize_t[::1] first, Py_ssize_t[::1] last, int threads):
    """Find the first and last set voxel of each row. In an empty row, first exceeds last."""
    cdef Py_ssize_t batch, row, count = rows.shape[0]
    cdef Watch watch
    if first.shape[0] != count or last.shape[0] != count:
        raise ValueError("first and last must have an element for each row")
    start_watch(&watch)
    for batch in prange(0, count, BATCH, nogil=True, num_threads=threads, schedule="guided"):
        if not interrupted(&watch):
            for row in range(batch, min(batch + BATCH, count)):
                find_ends(&rows[row, 0], rows.shape[1], &first[row], &last[row])
    finish_watch(&watch)


cdef inline void cut_rows(
    const double* slack, double slope, double* low, double* high, Py_ssize_t count
) noexcept nogil:
    """Narrow each interval to the x for which slope * x <= slack."""
    cdef Py_ssize_t row
    if slope > 0:
        for row in range(count):
            high[row] = min(high[row], slack[row] / slope)
    elif slope < 0:
        for row in range(count):
            low[row] = max(low[row], slack[row] / slope)
    else:
        for row in range(count):
            high[row] = high[row] if slack[row] >= 0 else -1


cdef void fill_batch(
    uint8_t[:, :, ::1] out,
    Py_ssize_t plane,
    Py_ssize_t start,
    const double[:, ::1] positions,
    const double[:, ::1] normals,
    const double[::1] bounds,
    const double[:, ::1] spans,
) noexcept nogil:
    cdef double[BATCH] slack, low, high
    cdef Py_ssize_t facet, axis, row, first, count = min(<Py_ssize_t>BATCH, out.shape[1] - start)
    cdef bint reached = False
    for row in range(count):
        low[row], high[row] = 0, out.shape[2] - 1
    for facet in range(bounds.shape[0]):
        if spans[facet, 0] <= plane <= spans[facet, 1]:
            reached = True
            for row in range(count):
                slack[row] = bounds[facet] - normals[facet, 0] * plane
            for axis in range(positions.shape[0]):
                for row in range(count):
                    slack[row] -= normals[facet, axis + 1] * positions[axis, start + row]
            cut_rows(slack, normals[facet, normals.shape[1] - 1], low, high, count)
    for row in range(count if reached else 0):
        if ceil(low[row]) <= high[row]:
            first = <Py_ssize_t>ceil(low[row])
            memset(&out[plane, start + row, first], 1, <Py_ssize_t>floor(high[row]) + 1 - first)


def fill(
    uint8_t[:, :, ::1] out,
    const double[:, ::1] positions,
    const double[:, ::1] normals,
    const double[::1] bounds,
    const double[:, ::1] spans,
    int threads,
):
    """Set the voxels p of `out` for which ``normals @ p <= bounds``.

    The middle axis of `out` stands for any number of axes, along which `positions` gives each
    row's coordinates. A facet is applied to the planes from ``spans[facet, 0]`` to
    ``spans[facet, 1]``, and a plane with no facet is left alone.
    """
    cdef Py_ssize_t item, batches = (out.shape[1] + BATCH - 1) // BATCH
    cdef Watch watch
    if positions.shape[1] != out.shape[1] or normals.shape[1] != positions.shape[0] + 2:
        raise ValueError("positions or normals do not fit the rows")
    if not normals.shape[0] == spans.shape[0] == bounds.shape[0] or spans.shape[1] != 2:
        raise ValueError("each facet must have a normal, a bound and a span")
    start_watch(&watch)
    for item in prange(out.shape[0] * batches, nogil=True, num_threads=threads, schedule="guided"):
        if not interrupted(&watch):
            fill_batch(
                out, item // batches, item % batches * BATCH, positions, normals, bounds, spans
            )
    finish_watch(&watch)
