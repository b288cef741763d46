"""A pass of a distance transform that carries the label of the nearest site along.

Each line stacks the sites whose Voronoi cells it meets, then reads them off in order: linear time
(Maurer, Qi and Raghavan, 2003). Sites that only tie are kept too, so that the lowest label can
win. Since (distance, label) is compared in that order, one pass per axis gives the overall winner.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, start_watch, thread_number,
)
from morphology3d._kernels.distance.distance_lines cimport items_per_turn, line_start

ctypedef fused label_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t

cdef enum:
    LANES = 16  # lines copied together, so that a cache line is fetched once
    LONGEST_TILED = 16384

cdef struct Voxel:
    double square
    uint64_t label

cdef struct Site:
    double position
    double square
    uint64_t label

cdef struct Pass:
    Py_ssize_t length
    Py_ssize_t inner
    double step
    double limit
    double slack  # the relative difference up to which two squares tie
    uint64_t sign  # flipping this bit puts signed labels in unsigned order
    bint fresh  # the squares hold nothing yet: the sites are the non-zero labels


cdef inline bint is_hidden(Pass job, Site left, Site middle, Site right) noexcept nogil:
    """Whether one of the outer sites beats the middle one at every point of the line."""
    cdef double a = (middle.position - left.position) * job.step
    cdef double b = (right.position - middle.position) * job.step
    cdef double c = a + b
    cdef double excess = c * middle.square - b * left.square - a * right.square - a * b * c
    return excess > job.slack * c * middle.square


cdef inline double square_to(Pass job, const Site* site, Py_ssize_t y) noexcept nogil:
    cdef double along = (site.position - y) * job.step
    return site.square + along * along


cdef inline Py_ssize_t stack_sites(
    Pass job, const Voxel* line, Site* stack, Watch* watch
) noexcept nogil:
    cdef Py_ssize_t y, count = 0
    cdef Site site
    for y in range(job.length):
        if interrupted_at(watch, y):
            return 0
        if line[y].square == INFINITY:
            continue
        if 0 < y < job.length - 1 and line[y - 1].square + line[y].square + line[y + 1].square == 0:
            continue  # inside a run of sites: nearest only to itself
        site = Site(y, line[y].square, line[y].label)
        while count >= 2 and is_hidden(job, stack[count - 2], stack[count - 1], site):
            count -= 1
        stack[count] = site
        count += 1
    return count


cdef void spread_line(Pass job, Voxel* line, Site* stack, Watch* watch) noexcept nogil:
    cdef Site* end = stack + stack_sites(job, line, stack, watch)
    cdef Site* owner = stack
    cdef Site* rival
    cdef Py_ssize_t y
    cdef double square, other
    cdef uint64_t label
    if end == stack:
        return
    for y in range(job.length):
        if interrupted_at(watch, y):
            return
        if line[y].square == 0:
            continue
        square, label = square_to(job, owner, y), owner.label
        rival = owner + 1
        while rival < end:
            other = square_to(job, rival, y)
            if other > square * (1 + job.slack):
                break
            if rival == owner + 1 and other < square * (1 - job.slack):
                owner, square, label = rival, other, rival.label
            elif rival.label ^ job.sign < label ^ job.sign:
                label = rival.label
            rival += 1
        if square < job.limit:
            line[y] = Voxel(square, label)


cdef void spread_lines(
    Pass job, double* squares, label_t* labels, Py_ssize_t first, Py_ssize_t lanes, Site* stack,
    Watch* watch,
) noexcept nogil:
    cdef Py_ssize_t[LANES] starts
    cdef Voxel* tile = <Voxel*>(stack + job.length)
    cdef Voxel* voxel
    cdef Py_ssize_t lane, y, at, pitch = job.length + 1  # not a power of two, for the cache's sake
    for lane in range(lanes):
        starts[lane] = line_start(first + lane, job.length, job.inner)
    for y in range(job.length):
        for lane in range(lanes):
            at, voxel = starts[lane] + y * job.inner, tile + lane * pitch + y
            voxel.label = labels[at]
            voxel.square = (0 if labels[at] else INFINITY) if job.fresh else squares[at]
    for lane in range(lanes):
        spread_line(job, tile + lane * pitch, stack, watch)
    for y in range(job.length):
        for lane in range(lanes):
            at, voxel = starts[lane] + y * job.inner, tile + lane * pitch + y
            squares[at], labels[at] = voxel.square, <label_t>voxel.label


cdef inline Py_ssize_t lanes_for(Py_ssize_t length) noexcept nogil:
    return 1 if length > LONGEST_TILED else LANES


def scratch_size(Py_ssize_t length):
    """The float64 values that one thread needs for lines of this length."""
    return 3 * length + 2 * (length + 1) * lanes_for(length)


def spread(
    double[:, :, ::1] squares, label_t[:, :, ::1] labels, double step, double limit, double slack,
    uint64_t sign, bint fresh, double[:, ::1] scratch,
):
    """Run the pass along the middle axis, in place, with one thread per row of `scratch`.

    A voxel with no site below the squared distance `limit` keeps the label 0, at infinity.
    """
    cdef Pass job = Pass(squares.shape[1], squares.shape[2], step, limit, slack, sign, fresh)
    cdef Py_ssize_t first, lanes = lanes_for(job.length), lines = squares.shape[0] * job.inner
    cdef int threads = scratch.shape[0]
    cdef Watch watch
    start_watch(&watch)
    for first in prange(
        0, lines, lanes, nogil=True, num_threads=threads, schedule="dynamic",
        chunksize=items_per_turn(job.length * lanes),
    ):
        if not interrupted(&watch):
            spread_lines(job, &squares[0, 0, 0], &labels[0, 0, 0], first, min(lanes, lines - first),
                         <Site*>&scratch[thread_number(), 0], &watch)
    finish_watch(&watch)
