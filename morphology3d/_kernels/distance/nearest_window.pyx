"""Grow labels by a small ball, in one visit to the volume.

A voxel's key holds its squared distance to a label in the high bits, and in the low bits what
settles a tie: the label itself, or the way to it. A step along an axis adds a cost to the key, so
the winner is the least sum, which separates into a short window per axis. A tile goes plane by
plane, and keeps in a ring the planes that the window across them needs. The cost per voxel grows
with the sum of the radii, eight voxels to an AVX2 instruction.
"""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, require, start_watch, thread_number,
)
from morphology3d._kernels.base.widths cimport unsigned_t as label_t
from morphology3d._kernels.base.distance_lines cimport same_shape

cdef enum:
    LAYERS = 128  # the sides of a tile
    ROWS = 32
    COLUMNS = 512
    VECTOR = 8  # rows of keys are rounded up to so many
    HIGHEST_KEY = (1 << 30) - 1  # the sum of two cannot overflow

cdef struct Axis:
    Py_ssize_t size
    Py_ssize_t reach
    const int32_t* costs  # of the steps from -reach to reach, with the middle one at index 0

cdef struct Window:
    Axis z, y, x
    int32_t none  # the key of no label in reach
    int32_t low_bits
    const Py_ssize_t* jumps  # for each value of the low bits, the way to the label; or NULL

cdef struct Range:
    Py_ssize_t start
    Py_ssize_t stop

cdef struct Tile:
    Range z, y, x

MAX_KEY = HIGHEST_KEY


cdef inline void start_row(
    int32_t* row, const int32_t* keys, Py_ssize_t width, int32_t cost, int32_t none
) noexcept nogil:
    cdef Py_ssize_t x
    for x in range(width):
        row[x] = min(keys[x] + cost, none)


cdef inline void lower_row(
    int32_t* row, const int32_t* before, const int32_t* after, Py_ssize_t width, Axis axis,
    Py_ssize_t k,
) noexcept nogil:
    """Offer a row the keys that lie k steps away on either side."""
    cdef int32_t back = axis.costs[-k], forth = axis.costs[k]
    cdef Py_ssize_t x
    for x in range(width):
        row[x] = min(row[x], min(before[x] + back, after[x] + forth))


cdef void slide(
    int32_t* row, const int32_t* keys, Py_ssize_t stride, Py_ssize_t width, Axis axis, int32_t none
) noexcept nogil:
    cdef Py_ssize_t k
    start_row(row, keys, width, axis.costs[0], none)
    for k in range(1, axis.reach + 1):
        lower_row(row, keys - k * stride, keys + k * stride, width, axis, k)


cdef inline void fill(int32_t* keys, Py_ssize_t count, int32_t key) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(count):
        keys[i] = key


cdef label_t seed_row(Window job, const label_t* labels, int32_t* keys, Range span) noexcept nogil:
    """Write the keys of the labels in a span of a row, and return all their bits together."""
    cdef int32_t kept = job.low_bits if job.jumps == NULL else 0
    cdef label_t seen = 0
    cdef Py_ssize_t x
    for x in range(span.stop - span.start):
        keys[x] = <int32_t>(labels[span.start + x] & kept) if labels[span.start + x] else job.none
        seen |= labels[span.start + x]
    return seen


cdef void finish_row(
    Window job, const label_t* labels, label_t* out, Py_ssize_t at, const int32_t* keys,
    Py_ssize_t width,
) noexcept nogil:
    cdef size_t source, size = job.z.size * job.y.size * job.x.size
    cdef Py_ssize_t x
    if job.jumps == NULL:
        for x in range(width):
            out[at + x] = <label_t>(keys[x] & job.low_bits)
    else:
        for x in range(width):
            source = <size_t>(at + x) + <size_t>job.jumps[keys[x] & job.low_bits]
            out[at + x] = labels[source] if source < size else 0


cdef inline Py_ssize_t pitch_for(Py_ssize_t columns) noexcept nogil:
    return (min(columns, COLUMNS) + VECTOR - 1) // VECTOR * VECTOR


cdef inline Range widened(Range span, Axis axis) noexcept nogil:
    return Range(max(span.start - axis.reach, 0), min(span.stop + axis.reach, axis.size))


cdef label_t grow_plane(
    Window job, const label_t* labels, Range ys, Range xs, int32_t* plane, int32_t* scratch
) noexcept nogil:
    """Write the least keys within one plane of a tile. Return the bits of its labels."""
    cdef Py_ssize_t y, pitch = pitch_for(xs.stop - xs.start)
    cdef Range wide = widened(xs, job.x)
    cdef int32_t* seeds = scratch + job.x.reach
    cdef int32_t* rows = seeds + pitch + job.x.reach + job.y.reach * pitch
    cdef label_t bits, seen = 0
    fill(scratch, pitch + 2 * job.x.reach, job.none)
    for y in range(ys.start - job.y.reach, ys.stop + job.y.reach):
        bits = 0
        if 0 <= y < job.y.size:
            bits = seed_row(job, labels + y * job.x.size, seeds + wide.start - xs.start, wide)
        if bits:
            slide(rows + (y - ys.start) * pitch, seeds, 1, pitch, job.x, job.none)
        else:
            fill(rows + (y - ys.start) * pitch, pitch, job.none)
        seen |= bits
    for y in range(ys.stop - ys.start):
        slide(plane + y * pitch, rows + y * pitch, pitch, pitch, job.y, job.none)
    return seen


cdef uint64_t grow_tile(
    Window job, const label_t* labels, label_t* out, Tile tile, int32_t* ring, Watch* watch
) noexcept nogil:
    cdef Range zs = tile.z, ys = tile.y, xs = tile.x
    cdef Py_ssize_t pitch = pitch_for(xs.stop - xs.start), area = (ys.stop - ys.start) * pitch
    cdef Py_ssize_t ahead, z, y, k, slots = 2 * job.z.reach + 1
    cdef int32_t* scratch = ring + slots * area
    cdef int32_t* newest
    cdef uint64_t seen = 0
    for ahead in range(zs.start - job.z.reach, zs.stop + job.z.reach):
        newest, z = ring + (ahead + slots) % slots * area, ahead - job.z.reach
        if 0 <= ahead < job.z.size:
            seen |= grow_plane(job, labels + ahead * job.y.size * job.x.size, ys, xs, newest,
                               scratch)
        else:
            fill(newest, area, job.none)
        if z < zs.start:
            continue
        start_row(scratch, ring + z % slots * area, area, job.z.costs[0], job.none)
        for k in range(1, job.z.reach + 1):
            lower_row(scratch, ring + (z - k + slots) % slots * area,
                      ring + (z + k) % slots * area, area, job.z, k)
        for y in range(ys.start, ys.stop):
            finish_row(job, labels, out, (z * job.y.size + y) * job.x.size + xs.start,
                       scratch + (y - ys.start) * pitch, xs.stop - xs.start)
        if interrupted(watch):
            break
    return seen


cdef inline Py_ssize_t count_parts(Py_ssize_t size, Py_ssize_t side) noexcept nogil:
    return (size + side - 1) // side


cdef inline Range part(Py_ssize_t index, Py_ssize_t size, Py_ssize_t side) noexcept nogil:
    return Range(index * side, min((index + 1) * side, size))


def scratch_size(shape, reach):
    """The int32 values that one thread needs."""
    rows, pitch = min(shape[1], ROWS), pitch_for(shape[2])
    return ((2 * reach[0] + 2) * rows + 2 * reach[1] + 1) * pitch + 2 * reach[2]


cdef Axis checked_axis(Py_ssize_t size, const int32_t[::1] costs) except *:
    cdef Py_ssize_t k, reach = costs.shape[0] // 2
    require(size > 0 and costs.shape[0] % 2 == 1, "a voxel, and costs for both directions")
    for k in range(costs.shape[0]):
        require(0 <= costs[k] <= HIGHEST_KEY, "costs that cannot overflow")
    return Axis(size, reach, &costs[reach])


def grow(
    const label_t[:, :, ::1] labels, label_t[:, :, ::1] out, tuple costs, int32_t limit,
    int bits, const Py_ssize_t[::1] jumps, int32_t[:, ::1] scratch,
):
    """Write the label of the least key whose square is below `limit`, or else zero.

    `costs` has what the steps along each axis add to a key.
    The low `bits` of a key are an index into `jumps`, whose first entry must be zero. If that is
    None they are the label; so return whether every label fitted, without which `out` is wrong.
    """
    require(0 <= bits < 30 and 0 < limit <= HIGHEST_KEY >> bits, "keys that cannot overflow")
    require(jumps is None or jumps.shape[0] == 1 << bits, "a jump for each value of the low bits")
    require(same_shape(labels.shape, out.shape), "an output of the shape of the labels")
    z_costs, y_costs, x_costs = costs
    cdef Window job = Window(
        checked_axis(labels.shape[0], z_costs), checked_axis(labels.shape[1], y_costs),
        checked_axis(labels.shape[2], x_costs), limit << bits, (1 << bits) - 1, NULL,
    )
    if jumps is not None:
        job.jumps = &jumps[0]
    needed = scratch_size(
        (job.z.size, job.y.size, job.x.size), (job.z.reach, job.y.reach, job.x.reach)
    )
    require(scratch.shape[0] > 0 and scratch.shape[1] >= needed, "more scratch")
    cdef Py_ssize_t tile, across = count_parts(job.x.size, COLUMNS)
    cdef Py_ssize_t per_slab = count_parts(job.y.size, ROWS) * across
    cdef Py_ssize_t tiles = count_parts(job.z.size, LAYERS) * per_slab
    cdef uint64_t seen = 0
    cdef Tile box
    cdef int threads = scratch.shape[0]
    cdef Watch watch
    start_watch(&watch)
    for tile in prange(tiles, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            box = Tile(
                part(tile // per_slab, job.z.size, LAYERS),
                part(tile % per_slab // across, job.y.size, ROWS),
                part(tile % across, job.x.size, COLUMNS),
            )
            seen |= grow_tile(
                job, &labels[0, 0, 0], &out[0, 0, 0], box, &scratch[thread_number(), 0], &watch
            )
    finish_watch(&watch)
    return jumps is not None or seen >> bits == 0
