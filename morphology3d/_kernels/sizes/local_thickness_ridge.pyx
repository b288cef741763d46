"""Find the centres that matter to a thickness map: those whose ball lies in no neighbour's.

Whether one digital ball holds another depends only on their two radii and on the step between
them, so a table answers it: at most 26 look-ups per voxel. After Hildebrand and Rüegsegger (1997)
and, for the table, Remy and Thiel (2005). The ball of a square s is the offsets with a square
below s * (1 - slack).
"""

from cython.parallel cimport prange
from libc.stdint cimport uint8_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, require, start_watch,
)
from morphology3d._kernels.base.distance_lines cimport items_per_turn, same_shape, square_t

cdef enum:
    STEPS = 8  # a step's kind has a bit per axis along which it moves: z is 4, y is 2, x is 1

cdef struct Band:  # the squares above `low`, up to `high`
    double low, high

cdef struct Ridge:
    Py_ssize_t depth
    Py_ssize_t height
    Py_ssize_t width
    const double* levels
    Py_ssize_t count
    const double* needs
    double slack
    double low  # the band of squares to look at is low < square <= high
    double high


cdef inline Py_ssize_t first_above(
    const double* levels, Py_ssize_t count, double square
) noexcept nogil:
    """The index of the first level above `square`, or of the last level if there is none."""
    cdef Py_ssize_t half, low = 0
    if 0 <= square < count - 1:  # where the levels are 0, 1, 2, ..., no search is needed
        half = <Py_ssize_t>square
        if levels[half] <= square < levels[half + 1]:
            return half + 1
    while count > 1:
        half = count // 2
        low += half * (levels[low + half - 1] <= square)
        count -= half
    return low


def tabulate(
    const double[::1] levels, double[:, ::1] needs, const double[::1] weights,
    const Py_ssize_t[::1] shape, double slack,
):
    """Raise needs[level, kind] to the largest square, seen from a step away, of the offsets that
    first enter the ball at that level. The levels ascend.
    """
    require(0 < levels.shape[0] == needs.shape[0] and needs.shape[1] == STEPS, "a row per level")
    require(weights.shape[0] == shape.shape[0] == 3, "three axes")
    cdef Py_ssize_t z, y, x, level, count = levels.shape[0]
    cdef int kind
    cdef double square, top = levels[count - 1] * (1 - slack)
    cdef double[2] along_z, along_y, along_x
    cdef Watch watch
    start_watch(&watch)
    with nogil:
        for z in range(shape[0]):
            along_z[0], along_z[1] = weights[0] * z * z, weights[0] * (z + 1) * (z + 1)
            for y in range(shape[1]):
                along_y[0], along_y[1] = weights[1] * y * y, weights[1] * (y + 1) * (y + 1)
                if along_z[0] + along_y[0] >= top or interrupted(&watch):
                    break
                for x in range(shape[2]):
                    along_x[0], along_x[1] = weights[2] * x * x, weights[2] * (x + 1) * (x + 1)
                    square = along_z[0] + along_y[0] + along_x[0]
                    if square >= top or interrupted_at(&watch, x):
                        break
                    level = first_above(&levels[0], count, square / (1 - slack))
                    for kind in range(STEPS):
                        square = along_z[kind >> 2] + along_y[kind >> 1 & 1] + along_x[kind & 1]
                        needs[level, kind] = max(needs[level, kind], square)
    finish_watch(&watch)


cdef inline bint is_held(
    Ridge job, const square_t* centre, Py_ssize_t z, Py_ssize_t y, Py_ssize_t x
) noexcept nogil:
    cdef Py_ssize_t dz, dy, dx
    cdef const square_t* row
    cdef const double* needs = job.needs + STEPS * first_above(
        job.levels, job.count, centre[0] * (1 - job.slack)
    )
    for dz in range(-(z > 0), 1 + (z + 1 < job.depth)):
        for dy in range(-(y > 0), 1 + (y + 1 < job.height)):
            row = centre + (dz * job.height + dy) * job.width
            for dx in range(-(x > 0), 1 + (x + 1 < job.width)):
                if row[dx] * (1 - job.slack) > max(
                    needs[4 * (dz & 1) + 2 * (dy & 1) + (dx & 1)], <double>centre[0]
                ):
                    return True
    return False


cdef void mark_rows(
    Ridge job, const square_t* squares, uint8_t* ridge, Py_ssize_t first, Py_ssize_t stop,
    Watch* watch,
) noexcept nogil:
    cdef Py_ssize_t row, z, y, x, at
    cdef square_t low = <square_t>job.low, high = <square_t>job.high
    cdef uint8_t in_band, any_in_band
    for row in range(first, stop):
        any_in_band = 0
        for at in range(row * job.width, (row + 1) * job.width):
            in_band = (squares[at] > low) & (squares[at] <= high)
            ridge[at] = in_band
            any_in_band |= in_band
        if not any_in_band:
            continue
        z, y = row // job.height, row % job.height
        for x in range(job.width):
            at = row * job.width + x
            if ridge[at] and is_held(job, squares + at, z, y, x):
                ridge[at] = False
            if interrupted_at(watch, x):
                return


def mark(
    const square_t[:, :, ::1] squares, uint8_t[:, :, ::1] ridge, const double[::1] levels,
    const double[:, ::1] needs, double slack, Band band, int threads,
):
    """Mark the centres to keep among those in the band.

    `needs` is the running maximum of what `tabulate` wrote.
    """
    require(0 < levels.shape[0] == needs.shape[0] and needs.shape[1] == STEPS, "a row per level")
    require(same_shape(squares.shape, ridge.shape), "a mark for each square")
    require(squares.shape[2] > 0 and threads > 0, "a voxel and a thread")
    cdef Ridge job = Ridge(
        squares.shape[0], squares.shape[1], squares.shape[2], &levels[0], levels.shape[0],
        &needs[0, 0], slack, band.low, band.high,
    )
    cdef Py_ssize_t row, rows = job.depth * job.height, batch = items_per_turn(job.width)
    cdef Watch watch
    start_watch(&watch)
    for row in prange(0, rows, batch, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            mark_rows(job, &squares[0, 0, 0], &ridge[0, 0, 0], row, min(row + batch, rows), &watch)
    finish_watch(&watch)
