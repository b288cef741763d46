"""The first pass of a distance transform: squared distances along one axis.

A sweep each way remembers the last site that it met. Neighbouring lines advance together, so the
loop vectorises. Two visits per voxel. After Meijster, Roerdink and Hesselink (2000).
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport uint8_t

from morphology3d._kernels.distance_lines cimport interrupted_at, items_per_turn, square_t
from morphology3d._kernels.runtime cimport Watch, finish_watch, interrupted, start_watch

cdef enum:
    WIDE = 256  # lines that advance together
    NARROW = 8  # fewer lines than this go one by one

cdef struct Sweep:
    Py_ssize_t length
    Py_ssize_t inner
    double weight
    bint site  # the truth value of the flags that mark a site
    bint walls  # flag i lies between voxels i and i + 1, and makes each a site for the other
    bint fresh  # the squares hold nothing yet


cdef inline void visit(
    const uint8_t* flags, bint site, square_t source, square_t* last, Py_ssize_t width
) noexcept nogil:
    cdef Py_ssize_t x
    cdef square_t known
    for x in range(width):
        known = last[x]
        last[x] = source if (flags[x] != 0) == site else known


cdef inline void record(
    square_t* squares, const square_t* last, square_t here, square_t weight, bint fresh,
    Py_ssize_t width,
) noexcept nogil:
    cdef Py_ssize_t x
    cdef square_t square
    for x in range(width):
        square = weight * ((here - last[x]) * (here - last[x]))
        squares[x] = square if fresh else min(square, squares[x])


cdef inline void sweep_lines(
    Sweep job, const uint8_t* flags, square_t* squares, square_t* last, Py_ssize_t width,
    Watch* watch,
) noexcept nogil:
    cdef Py_ssize_t x, y
    cdef square_t weight = <square_t>job.weight
    for x in range(width):
        last[x] = INFINITY
    for y in range(job.length):
        if y >= job.walls:
            visit(flags + (y - job.walls) * job.inner, job.site, <square_t>(y - job.walls), last,
                  width)
        record(squares + y * job.inner, last, <square_t>y, weight, job.fresh, width)
        if interrupted_at(watch, y):
            return
    for x in range(width):
        last[x] = INFINITY
    for y in range(job.length - 1 - job.walls, -1, -1):
        visit(flags + y * job.inner, job.site, <square_t>(y + job.walls), last, width)
        record(squares + y * job.inner, last, <square_t>y, weight, False, width)
        if interrupted_at(watch, y):
            return


cdef void sweep_strip(
    Sweep job, const uint8_t* flags, square_t* squares, Py_ssize_t width, Watch* watch
) noexcept nogil:
    cdef square_t[WIDE] last
    cdef square_t single
    cdef Py_ssize_t x
    if width >= NARROW:
        sweep_lines(job, flags, squares, &last[0], width, watch)
    else:
        for x in range(width):
            sweep_lines(job, flags + x, squares + x, &single, 1, watch)


def sweep(
    const uint8_t[:, :, ::1] flags, square_t[:, :, ::1] squares, double weight, bint site,
    bint walls, bint fresh, int threads,
):
    """Lower `squares` to weight * (the steps to the nearest site along the middle axis)**2.

    With `walls`, the flags lie between the voxels, so there is one fewer along that axis.
    """
    cdef Sweep job = Sweep(squares.shape[1], squares.shape[2], weight, site, walls, fresh)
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
