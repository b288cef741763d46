"""The first pass of a distance transform: squared distances along one axis.

A sweep each way remembers the last site that it met. Neighbouring lines advance together, so the
loop vectorises (Meijster, Roerdink and Hesselink, 2000). A line that is contiguous in memory is
searched for its sites instead, and the gaps between them are filled. Two visits per voxel at most.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t, uint64_t
from libc.string cimport memchr, memcpy

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, interrupted_at, require, start_watch,
)
from morphology3d._kernels.base.distance_lines cimport items_per_turn, square_t

cdef enum:
    LONG = 1 << 20
    WIDE = 512  # lines that advance together
    NARROW = 8  # fewer lines than this go one by one

cdef struct Sweep:
    Py_ssize_t length  # of a line of flags
    Py_ssize_t inner
    double weight
    bint site  # the truth value of the flags that mark a site
    int walls  # 1 if flag i lies between voxels i and i + 1, and makes each a site for the other
    bint fresh  # the squares hold nothing yet


cdef inline void visit(
    const uint8_t* flags, bint site, square_t source, square_t* last, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t x
    cdef square_t known
    for x in range(width):
        known = last[x]
        last[x] = source if (flags[x] != 0) == site else known


cdef inline void record(square_t* square, square_t steps, Sweep job) noexcept nogil:
    cdef square_t value = <square_t>job.weight * (steps * steps)
    square[0] = value if job.fresh else min(value, square[0])


cdef void sweep_together(
    Sweep job, const uint8_t* flags, square_t* squares, Py_ssize_t stride, Py_ssize_t width,
    Watch* watch,
) noexcept nogil:
    """Sweep neighbouring lines one way."""
    cdef square_t[WIDE] last
    cdef Py_ssize_t x, y
    for x in range(width):
        last[x] = INFINITY
    for y in range(job.length):
        visit(flags + y * stride, job.site, <square_t>(y - job.walls), &last[0], width)
        for x in range(width):
            record(squares + y * stride + x, <square_t>y - last[x], job)
        if interrupted_at(watch, y):
            return


cdef inline Py_ssize_t next_flag(
    const uint8_t* flags, Py_ssize_t stride, Py_ssize_t y, Py_ssize_t length, bint truth
) noexcept nogil:
    """The first position from y on whose flag has this truth value, or else `length`."""
    cdef const uint8_t* found
    cdef uint64_t word
    if stride == 1 and not truth:
        found = <const uint8_t*>memchr(flags + y, 0, length - y)
        return length if found == NULL else found - flags
    while stride == 1 and y + 8 <= length:
        memcpy(&word, flags + y, 8)
        if word:
            break
        y += 8
    while y < length and (flags[y * stride] != 0) != truth:
        y += 1
    return y


cdef struct Gap:
    Py_ssize_t start, stop  # its voxels
    double before, after  # the sites that they lie between


cdef inline void fill_gap(
    Sweep job, square_t* squares, Py_ssize_t stride, Gap gap, Watch* watch
) noexcept nogil:
    cdef Py_ssize_t y = gap.start, stop = gap.stop
    cdef square_t before = <square_t>gap.before, after = <square_t>gap.after
    cdef int i, size
    cdef square_t behind, ahead
    while y < stop:
        size, behind, ahead = min(stop - y, LONG), y - before, after - y
        for i in range(size):
            record(squares + (y + i) * stride, min(behind + <square_t>i, ahead - <square_t>i), job)
        y += size
        if size == LONG and interrupted(watch):
            return


cdef inline void sweep_alone(
    Sweep job, const uint8_t* flags, square_t* squares, Py_ssize_t stride, Watch* watch
) noexcept nogil:
    """Do one line, gap by gap."""
    cdef Py_ssize_t site, at, y = 0, gaps = 0
    cdef square_t before = -INFINITY
    while (site := next_flag(flags, stride, y, job.length, job.site)) < job.length:
        fill_gap(job, squares, stride, Gap(y, site + job.walls, before, site + job.walls), watch)
        y = site + 1
        if not job.walls:
            y = next_flag(flags, stride, y, job.length, not job.site)
            for at in range(site, y):
                squares[at * stride] = 0
        before, gaps = y - 1, gaps + 1
        if interrupted_at(watch, gaps):
            return
    fill_gap(job, squares, stride, Gap(y, job.length + job.walls, before, INFINITY), watch)


cdef void sweep_strip(
    Sweep job, const uint8_t* flags, square_t* squares, Py_ssize_t width, Watch* watch
) noexcept nogil:
    cdef Py_ssize_t x, end = (job.length - 1) * job.inner
    if job.inner == 1:  # a constant stride lets the compiler vectorise along the line
        sweep_alone(job, flags, squares, 1, watch)
    elif width < NARROW:
        for x in range(width):
            sweep_alone(job, flags + x, squares + x, job.inner, watch)
    else:
        if job.walls and job.fresh:  # no wall comes before the first voxel
            for x in range(width):
                squares[x] = INFINITY
        sweep_together(job, flags, squares + job.walls * job.inner, job.inner, width, watch)
        job.fresh = False
        sweep_together(job, flags + end, squares + end, -job.inner, width, watch)


def sweep(
    const uint8_t[:, :, ::1] flags, square_t[:, :, ::1] squares, double weight, bint site,
    bint walls, bint fresh, int threads,
):
    """Lower `squares` to weight * (the steps to the nearest site along the middle axis)**2.

    With `walls`, the flags lie between the voxels, so there is one fewer along that axis.
    """
    require(
        flags.shape[0] == squares.shape[0] and flags.shape[2] == squares.shape[2]
        and flags.shape[1] + walls == squares.shape[1], "a flag for each square or wall",
    )
    require(flags.shape[1] > 0 and flags.shape[2] > 0 and threads > 0, "a flag and a thread")
    cdef Sweep job = Sweep(flags.shape[1], squares.shape[2], weight, site, walls, fresh)
    cdef Py_ssize_t strips = (job.inner + WIDE - 1) // WIDE
    cdef Py_ssize_t batch = items_per_turn(job.length * min(job.inner, WIDE))
    cdef Py_ssize_t items = squares.shape[0] * strips, first, item, block, x
    cdef Watch watch
    start_watch(&watch)
    for first in prange(0, items, batch, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            for item in range(first, min(first + batch, items)):
                block = item // strips
                x = item % strips * WIDE
                sweep_strip(job, &flags[block, 0, x], &squares[block, 0, x],
                            min(job.inner - x, WIDE), &watch)
    finish_watch(&watch)
