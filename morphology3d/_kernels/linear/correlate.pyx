"""Correlations and running means, with SciPy's own order of operations and a voxel in each lane.

A tile is read into doubles, together with its border. There each weight is a fixed distance away,
so one loop serves every axis and any number of dimensions. The cost is a load or two per weight.
"""

from cython.parallel cimport prange
from libc.string cimport memset

from morphology3d._kernels.base.doubles cimport Numbers, numbers_of, read_doubles, write_doubles
from morphology3d._kernels.base.reals cimport REALS, Reals, load, repeat, store
from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, interrupted, prefetch, require, start_watch, thread_number
)
from morphology3d._kernels.base.widths cimport address

import numpy as np

cdef enum:
    VECTORS = 8  # sums that stay in registers
    SPARE = 128  # doubles beyond a buffer's end, for the last vectors
    AHEAD = 8  # rows that are fetched before their turn

cdef enum Order:
    FROM_ZERO  # each product is added to 0
    FROM_FIRST  # the first product starts the sum
    SYMMETRIC  # so too, and each other weight takes the sum of two voxels, mirrored in the first
    ANTISYMMETRIC  # or their difference
    RUNNING_MEAN  # along axis 1 of two or three, over as many voxels as there are weights

cdef enum Mode:  # as in the engine's `MODES`
    CONSTANT, REFLECT, MIRROR, NEAREST, WRAP

ORDERS = FROM_ZERO, FROM_FIRST, SYMMETRIC, ANTISYMMETRIC, RUNNING_MEAN

cdef struct Axis:
    Py_ssize_t size, tile, before, after
    Py_ssize_t stride, padded_stride
    Mode mode

cdef struct Job:
    Numbers source, target
    Axis axes[MAX_DIMENSIONS]
    Py_ssize_t last, count
    Order order
    const Py_ssize_t* distances
    const double* weights
    double cval

cdef struct Tile:
    Py_ssize_t first[MAX_DIMENSIONS]
    Py_ssize_t sides[MAX_DIMENSIONS]


cdef inline Py_ssize_t folded(const Axis* axis, Py_ssize_t index) noexcept nogil:
    """The index that stands for one beyond the edges, or -1 for `cval`."""
    cdef Py_ssize_t size = axis.size, period = size
    if 0 <= index < size:
        return index
    if axis.mode == CONSTANT:
        return -1
    if axis.mode == NEAREST or size == 1:
        return 0 if index < 0 else size - 1
    if axis.mode != WRAP:
        period = 2 * size - 2 * (axis.mode == MIRROR)
    index += period * (index < 0)
    if not 0 <= index < period:
        index = (index % period + period) % period
    return index if index < size else period - index - (axis.mode == REFLECT)


cdef inline void read_row(
    const Job* job, const Tile* tile, Py_ssize_t at, double* row
) noexcept nogil:
    cdef const Axis* axis = &job.axes[job.last]
    cdef Py_ssize_t x, other, first = tile.first[job.last] - axis.before
    cdef Py_ssize_t stop = first + axis.before + tile.sides[job.last] + axis.after
    cdef Py_ssize_t low = max(first, 0), high = min(stop, axis.size)
    read_doubles(job.source, at + low, row + (low - first), high - low)
    x = first if first < low else high
    while x < stop:
        other = folded(axis, x)
        if low <= other < high:
            row[x - first] = row[other - first]
        elif other < 0:
            row[x - first] = job.cval
        else:
            read_doubles(job.source, at + other, row + (x - first), 1)
        x = high if x == -1 else x + 1


cdef void read_tile(
    const Job* job, const Tile* tile, Py_ssize_t depth, Py_ssize_t at, double* padded
) noexcept nogil:
    cdef const Axis* axis = &job.axes[depth]
    cdef Py_ssize_t i, x, index, width = job.source.items.width
    cdef size_t coming
    for i in range(axis.before + tile.sides[depth] + axis.after):
        index = folded(axis, tile.first[depth] - axis.before + i)
        if index < 0:
            for x in range(axis.padded_stride):
                padded[x] = job.cval
        elif depth + 1 < job.last:
            read_tile(job, tile, depth + 1, at + index * axis.stride, padded)
        else:
            if tile.sides[job.last] < axis.stride:  # the processor does not foresee such jumps
                coming = <size_t>address(job.source.items, at + tile.first[job.last])
                coming += (index + AHEAD) * axis.stride * width
                for x in range(0, min(tile.sides[job.last] * width, 1024), 64):
                    prefetch(<const void*>(coming + x))
            read_row(job, tile, at + index * axis.stride, padded)
        padded += axis.padded_stride


cdef inline void weigh_block(const Job* job, const double* values, double* out) noexcept nogil:
    cdef Reals sums[VECTORS]
    cdef Reals weight = repeat(job.weights[0])
    cdef const double* one = values + job.distances[0]
    cdef const double* other
    cdef Py_ssize_t k, v
    for v in range(VECTORS):
        sums[v] = load(one + v * REALS) * weight
    if job.order == FROM_ZERO:
        for v in range(VECTORS):
            sums[v] = repeat(0) + sums[v]
    if job.order == SYMMETRIC:
        for k in range(1, job.count):
            weight, one = repeat(job.weights[k]), values + job.distances[k]
            other = values + (2 * job.distances[0] - job.distances[k])
            for v in range(VECTORS):
                sums[v] = sums[v] + (load(one + v * REALS) + load(other + v * REALS)) * weight
    elif job.order == ANTISYMMETRIC:
        for k in range(1, job.count):
            weight, one = repeat(job.weights[k]), values + job.distances[k]
            other = values + (2 * job.distances[0] - job.distances[k])
            for v in range(VECTORS):
                sums[v] = sums[v] + (load(one + v * REALS) - load(other + v * REALS)) * weight
    else:
        for k in range(1, job.count):
            weight, one = repeat(job.weights[k]), values + job.distances[k]
            for v in range(VECTORS):
                sums[v] = sums[v] + load(one + v * REALS) * weight
    for v in range(VECTORS):
        store(out + v * REALS, sums[v])


cdef void weigh(const Job* job, const double* values, double* out, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t block, lanes = VECTORS * REALS
    for block in range((count + lanes - 1) // lanes):
        weigh_block(job, values + block * lanes, out + block * lanes)


cdef void average(
    const double* values, Py_ssize_t size, Py_ssize_t lanes, double* out, Py_ssize_t count
) noexcept nogil:
    """Write `count` running means over `size` values, for lines that lie side by side."""
    cdef Py_ssize_t i, k
    cdef double total = 0
    if lanes == 1:
        for k in range(size):
            total += values[k]
        out[0] = total
        for i in range(1, count):
            total += values[i + size - 1] - values[i - 1]
            out[i] = total
    else:
        for i in range(lanes):
            out[i] = 0
        for k in range(size):
            for i in range(lanes):
                out[i] += values[k * lanes + i]
        for i in range(count - lanes):
            out[i + lanes] = out[i] + (values[i + size * lanes] - values[i])
    for i in range(count):
        out[i] /= <double>size


cdef void write_plane(
    const Job* job, const Tile* tile, Py_ssize_t at, const double* padded, double* sums
) noexcept nogil:
    """Filter the last two axes of a tile: row by row if those are long, or else as one."""
    cdef const Axis* rows = &job.axes[job.last - 1]
    cdef Py_ssize_t y, width = tile.sides[job.last], pitch = rows.padded_stride
    cdef Py_ssize_t height = tile.sides[job.last - 1]
    cdef bint by_rows = width >= 4 * VECTORS or pitch > 4 * width
    if job.order == RUNNING_MEAN:
        by_rows = job.last == 1
        if not by_rows:
            average(padded, job.count, pitch, sums, height * pitch)
    elif not by_rows:
        weigh(job, padded, sums, (height - 1) * pitch + width)
    at += tile.first[job.last - 1] * rows.stride + tile.first[job.last]
    for y in range(height):
        if by_rows and job.order == RUNNING_MEAN:
            average(padded + y * pitch, job.count, 1, sums, width)
        elif by_rows:
            weigh(job, padded + y * pitch, sums, width)
        write_doubles(job.target, at + y * rows.stride, sums + (0 if by_rows else y * pitch), width)


cdef void write_tile(
    const Job* job, const Tile* tile, Py_ssize_t depth, Py_ssize_t at, const double* padded,
    double* sums
) noexcept nogil:
    cdef const Axis* axis = &job.axes[depth]
    cdef Py_ssize_t i
    if depth + 1 == job.last:
        write_plane(job, tile, at, padded, sums)
        return
    for i in range(tile.sides[depth]):
        write_tile(
            job, tile, depth + 1, at + (tile.first[depth] + i) * axis.stride,
            padded + i * axis.padded_stride, sums
        )


cdef void filter_tile(
    const Job* job, Py_ssize_t number, double* padded, double* sums
) noexcept nogil:
    cdef Tile tile
    memset(&tile, 0, sizeof(tile))
    cdef const Axis* axis
    cdef Py_ssize_t depth, tiles
    for depth in range(job.last, -1, -1):
        axis = &job.axes[depth]
        tiles = (axis.size - 1) // axis.tile + 1
        tile.first[depth], number = number % tiles * axis.tile, number // tiles
        tile.sides[depth] = min(axis.tile, axis.size - tile.first[depth])
    read_tile(job, &tile, 0, 0, padded)
    write_tile(job, &tile, 0, 0, padded, sums)


def correlate(source, target, const Py_ssize_t[:, ::1] axes, terms, double cval, int threads):
    """Filter `source` into `target`, both in C order. They may be one if no tile's border is cut.

    `axes` has a row for each of two or more: its size, a tile's side, the border before and after,
    and the mode. `terms` are the `order`, and the `weights` with their `places` within the border.
    """
    cdef Job job
    cdef Py_ssize_t number, depth, size = 1, room = 1, tiles = 1
    cdef const double[::1] weights = terms.weights
    cdef const Py_ssize_t[:, :] places = terms.places
    cdef Py_ssize_t[::1] distances = np.zeros(weights.shape[0], np.intp)
    require(2 <= axes.shape[0] <= MAX_DIMENSIONS and axes.shape[1] == 5, "a row for each axis")
    require(places.shape[0] == weights.shape[0] > 0 and places.shape[1] == axes.shape[0], "places")
    job.source, job.target, job.cval = numbers_of(source), numbers_of(target), cval
    job.last, job.count, job.order = axes.shape[0] - 1, weights.shape[0], terms.order
    for depth in range(job.last, -1, -1):
        axis = Axis(axes[depth, 0], axes[depth, 1], axes[depth, 2], axes[depth, 3], size, room,
                    <Mode>axes[depth, 4])
        require(0 < axis.tile <= axis.size and axis.before >= 0 <= axis.after, "tiles that fit")
        for number in range(job.count):
            require(holds_place(&axis, job.order, places[number, depth], places[0, depth]), "room")
            distances[number] += places[number, depth] * room
        job.axes[depth], size = axis, size * axis.size
        tiles *= (axis.size - 1) // axis.tile + 1
        room *= axis.before + axis.tile + axis.after
    require(size == source.size == target.size and target.flags.writeable, "arrays of that shape")
    if job.order == RUNNING_MEAN:
        require(job.last <= 2 and axes[1, 2] + 1 + axes[1, 3] == job.count, "a window on axis 1")
    job.distances, job.weights = &distances[0], &weights[0]
    threads = min(threads, tiles)
    cdef Py_ssize_t plane = job.axes[job.last - 1].tile * job.axes[job.last - 1].padded_stride
    cdef double[:, ::1] scratch = np.zeros((threads, room + plane + 2 * SPARE))
    cdef Watch watch
    start_watch(&watch)
    for number in prange(tiles, nogil=True, num_threads=threads, schedule="static"):
        if not interrupted(&watch):
            filter_tile(
                &job, number, &scratch[thread_number(), 0], &scratch[thread_number(), room + SPARE]
            )
    finish_watch(&watch)


cdef bint holds_place(const Axis* axis, Order order, Py_ssize_t place, Py_ssize_t first) noexcept:
    cdef Py_ssize_t other = 2 * first - place if order in (SYMMETRIC, ANTISYMMETRIC) else place
    return 0 <= min(place, other) and max(place, other) <= axis.before + axis.after
