"""The later passes of a distance transform: f(y) becomes the least f(y + k) + weight * k**2.

Most distances are short. So a tile of neighbouring lines tries k = 1, 2, ... in vector registers,
and stops once no larger k can win (Saito and Toriwaki, 1994). A line that would need more than
WINDOW steps takes the lower envelope of its parabolas instead (Felzenszwalb and Huttenlocher,
2012), so the cost per voxel is bounded. That choice depends on the line alone, never on its tile:
rounding is the same for every memory order.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, require, start_watch, thread_number,
)
from morphology3d._kernels.base.distance_lines cimport items_per_turn, line_start, square_t

ctypedef fused root_t:
    float
    double

cdef enum:
    LANES = 32  # lines in a tile
    GROUP = 8  # lines copied together when they are not neighbours in memory
    WINDOW = 96
    CHEAP_WINDOW = 32  # steps that cost no more than an envelope of few parabolas
    SPARSE = 16  # few is less than one in so many voxels
    STRIDE = 4  # steps between two tests for the end of a search
    LONGEST_TILED = 16384
    BLOCK = 65536
    PAGE = 4096
    PAGES = 1024  # taken at once by a thread: more than a huge page

cdef struct Parabola:
    double position
    double height

cdef struct Pass:
    Py_ssize_t length
    Py_ssize_t inner
    Py_ssize_t lines
    double weight
    double limit


cdef inline Py_ssize_t lower_envelope(
    Pass job, const square_t* line, Py_ssize_t stride, Parabola* stack, Watch* watch
) noexcept nogil:
    """Stack the parabolas that are lowest somewhere, and return their number.

    One within a plateau can be lowest only at its own voxel, and is left out.
    """
    cdef Py_ssize_t y, count = 0
    cdef double height, before, after
    for y in range(job.length):
        height = line[y * stride]
        if height < job.limit and not (
            0 < y < job.length - 1 and line[(y - 1) * stride] == height == line[(y + 1) * stride]
        ):
            while count >= 2:
                before = stack[count - 1].position - stack[count - 2].position
                after = y - stack[count - 1].position
                if (
                    (stack[count - 1].height - stack[count - 2].height) * after
                    - (height - stack[count - 1].height) * before
                    < job.weight * before * after * (before + after)
                ):
                    break
                count -= 1
            stack[count] = Parabola(y, height)
            count += 1
        if interrupted_at(watch, y):
            return 0
    return count


cdef void spread_by_envelope(
    Pass job, const square_t* line, square_t* result, Py_ssize_t stride, Parabola* stack,
    Watch* watch,
) noexcept nogil:
    cdef Py_ssize_t count = lower_envelope(job, line, stride, stack, watch)
    cdef Py_ssize_t* takeover = <Py_ssize_t*>(stack + job.length)
    cdef Py_ssize_t i, y, owner = 0
    cdef double gap, crossing
    if count == 0:
        return
    # Marking where each parabola takes over, then reading the marks, needs no branch.
    memset(takeover, 0, (job.length + 1) * sizeof(Py_ssize_t))
    for i in range(1, count):
        gap = stack[i].position - stack[i - 1].position
        crossing = stack[i - 1].position + (
            (stack[i].height - stack[i - 1].height + job.weight * gap * gap)
            / (2 * job.weight * gap)
        )
        takeover[<Py_ssize_t>min(max(crossing + 1, 0.0), <double>job.length)] = i
    for y in range(job.length):
        owner = max(owner, takeover[y])
        gap = y - stack[owner].position
        result[y * stride] = min(
            <square_t>(stack[owner].height + job.weight * (gap * gap)), line[y * stride]
        )
        if interrupted_at(watch, y):
            return


cdef inline bint can_improve(
    const square_t* best, const square_t* floor, square_t cost
) noexcept nogil:
    cdef int lane, found = 0
    for lane in range(LANES):
        found += floor[lane] + cost < best[lane]
    return found


cdef inline bint search_window(
    const square_t* row, square_t* result, const square_t* floor, const square_t* costs,
    int steps,
) noexcept nogil:
    """Search up to `steps` rows either way. Return whether that settled every lane."""
    cdef square_t[LANES] best
    cdef int lane, k, done = 0
    cdef bint unsettled
    for lane in range(LANES):
        best[lane] = row[lane]
    while True:
        unsettled = can_improve(&best[0], floor, costs[done + 1])
        if not unsettled or done >= steps:
            break
        for k in range(done + 1, done + STRIDE + 1):
            for lane in range(LANES):
                best[lane] = min(
                    min(row[lane - k * LANES], row[lane + k * LANES]) + costs[k], best[lane]
                )
        done += STRIDE
    for lane in range(LANES):
        result[lane] = best[lane]
    return not unsettled


cdef void spread_tile(
    Pass job, const square_t* tile, square_t* result, Parabola* stack, Watch* watch
) noexcept nogil:
    cdef square_t[WINDOW + 2] costs
    cdef square_t[LANES] floor  # the least value of each line; infinite once it needs no search
    cdef square_t limit = <square_t>job.limit
    cdef int[LANES] sites
    cdef bint[LANES] far
    cdef int lane, k, steps = 0
    cdef Py_ssize_t y
    while steps < WINDOW and steps + 1 < job.length and job.weight * (steps + 1) ** 2 < job.limit:
        steps += STRIDE
    for k in range(steps + 2):
        costs[k] = <square_t>(job.weight * (k * k))
    if steps + 1 >= job.length or job.weight * (steps + 1) ** 2 >= job.limit:
        costs[steps + 1] = INFINITY
    for lane in range(LANES):
        floor[lane], sites[lane] = INFINITY, 0
    for y in range(job.length):
        for lane in range(LANES):
            floor[lane] = min(tile[y * LANES + lane], floor[lane])
            sites[lane] += tile[y * LANES + lane] < limit
    for lane in range(LANES):
        far[lane] = steps > CHEAP_WINDOW and 0 < sites[lane] * SPARSE < job.length
        if far[lane] or floor[lane] >= job.limit:
            floor[lane] = INFINITY

    for y in range(job.length):
        if not search_window(tile + y * LANES, result + y * LANES, &floor[0], &costs[0], steps):
            for lane in range(LANES):
                if floor[lane] + costs[steps + 1] < result[y * LANES + lane]:
                    floor[lane], far[lane] = INFINITY, True
    for lane in range(LANES):
        if far[lane]:
            spread_by_envelope(job, tile + lane, result + lane, LANES, stack, watch)


cdef inline void copy_tile(
    Pass job, square_t* squares, const Py_ssize_t* starts, square_t* tile, bint load
) noexcept nogil:
    cdef Py_ssize_t y
    cdef Py_ssize_t group, lane, column
    cdef square_t* row
    if starts[LANES - 1] - starts[0] == LANES - 1 and job.inner >= LANES:
        for y in range(job.length):
            row = squares + starts[0] + y * job.inner
            if load:
                memcpy(tile + y * LANES, row, LANES * sizeof(square_t))
            else:
                memcpy(row, tile + y * LANES, LANES * sizeof(square_t))
        return
    for group in range(LANES // GROUP):
        for y in range(job.length):
            row = squares + y * job.inner
            for lane in range(GROUP):
                column = group * GROUP + lane
                if load:
                    tile[y * LANES + column] = row[starts[column]]
                else:
                    row[starts[column]] = tile[y * LANES + column]


cdef void spread_lines(
    Pass job, square_t* squares, Py_ssize_t first, double* scratch, Watch* watch
) noexcept nogil:
    """Spread the LANES lines from `first` on. The last line stands in for any that are missing."""
    cdef Py_ssize_t[LANES] starts
    cdef square_t* result = <square_t*>((<size_t>(scratch + 3 * job.length + 1) | 63) + 1)
    cdef square_t* tile = result + (job.length + WINDOW) * LANES
    cdef Py_ssize_t i
    for i in range(LANES):
        starts[i] = line_start(min(first + i, job.lines - 1), job.length, job.inner)
    for i in range(min(job.length + STRIDE, WINDOW) * LANES):
        tile[-1 - i] = tile[job.length * LANES + i] = INFINITY
    copy_tile(job, squares, &starts[0], tile, True)
    spread_tile(job, tile, result, <Parabola*>scratch, watch)
    copy_tile(job, squares, &starts[0], result, False)


def scratch_size(Py_ssize_t length):
    """The float64 values that one thread needs for lines of this length."""
    cdef Py_ssize_t envelope = 3 * length + 1
    return envelope if length > LONGEST_TILED else envelope + 8 + 2 * (length + WINDOW) * LANES


def spread(square_t[:, :, ::1] squares, double weight, double limit, double[:, ::1] scratch):
    """Run the pass along the middle axis, in place, with one thread per row of `scratch`.

    A result that is not below `limit` may come out as any other such value.
    """
    cdef Pass job = Pass(
        squares.shape[1], squares.shape[2], squares.shape[0] * squares.shape[2], weight, limit
    )
    require(job.length > 0 and job.lines > 0, "a voxel")
    require(0 < weight < INFINITY, "a positive weight")
    require(scratch.shape[0] > 0 and scratch.shape[1] >= scratch_size(job.length), "more scratch")
    cdef square_t* data = &squares[0, 0, 0]
    cdef square_t* line
    cdef Py_ssize_t first, lanes = 1 if job.length > LONGEST_TILED else LANES
    cdef int threads = scratch.shape[0]
    cdef Watch watch
    start_watch(&watch)
    for first in prange(
        0, job.lines, lanes, nogil=True, num_threads=threads, schedule="dynamic",
        chunksize=items_per_turn(job.length * lanes),
    ):
        if interrupted(&watch):
            continue
        if lanes == 1:
            line = data + line_start(first, job.length, job.inner)
            spread_by_envelope(
                job, line, line, job.inner, <Parabola*>&scratch[thread_number(), 0], &watch
            )
        else:
            spread_lines(job, data, first, &scratch[thread_number(), 0], &watch)
    finish_watch(&watch)


cdef void take_roots(
    const square_t* squares, root_t* out, Py_ssize_t count, double scale
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        out[i] = <root_t>(scale * sqrt(squares[i]))


def roots(const square_t[::1] squares, root_t[::1] out, double scale, int threads):
    """Write scale * sqrt(squares) to `out`, which may be the same array."""
    cdef Py_ssize_t first, size = squares.shape[0], block = BLOCK
    require(out.shape[0] == size and threads > 0, "a place for each root, and a thread")
    cdef Watch watch
    start_watch(&watch)
    for first in prange(0, size, block, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            take_roots(&squares[first], &out[first], min(size - first, block), scale)
    finish_watch(&watch)


def claim_pages(uint8_t[::1] fresh, int threads):
    """Write to each page of a new array, so that the threads share the work of clearing them.

    In a pass they would meet on every huge page, and each would clear a copy of its own.
    """
    cdef Py_ssize_t first, page, pages = fresh.shape[0] // PAGE, turn = PAGES
    require(threads > 0, "a thread")
    cdef Watch watch
    start_watch(&watch)
    for first in prange(0, pages, turn, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            for page in range(first, min(first + turn, pages)):
                fresh[page * PAGE] = 0
    finish_watch(&watch)
