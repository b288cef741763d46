"""Follow the ends of a packed skeleton: to tidy them, to grow them back, and to prune them.

Two voxels are *linked* if they touch, and no voxel lies nearer to both. So a curve that turns a
corner through a face has no shortcut there, and does not pass for a fork. A *tip* has one link, and
a *fork* three or more. Only simple voxels are added or removed, one at a time and in raster order.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport uint8_t, uint32_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, count_bits, finish_watch, highest_bit, interrupted, interrupted_at, lowest_bit,
    start_watch,
)
from morphology3d._kernels.shape.packed cimport (
    BYTES, Layout, around, checked_layout, flip, is_set, load_word,
)
from morphology3d._kernels.shape.topology cimport (
    CORNERS, EDGES, FACES, is_simple, outwards, prepare_topology,
)

import heapq

import numpy as np

cdef enum:
    END = 3  # how many voxels from a tip show the depth of its curve

# The depth varies along the middle of even a smooth tube, because voxels miss its axis.
cdef double DIP_ON_THE_WAY = 0.7
cdef double DIP_AT_THE_TIP = 0.2

prepare_topology()

ctypedef struct Skeleton:
    Layout layout
    uint8_t* voxels
    uint8_t* marks  # a volume of scratch
    Watch* watch
    # For growing back:
    const uint8_t* solid  # the object before it was thinned
    bint flat
    Py_ssize_t retreat
    int shortest_end
    # For pruning:
    const double* steps  # the distance to each of the 27 cells
    double min_length

ctypedef void (*Visit)(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil


cdef inline uint32_t neighbours_of(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    return around(&skeleton.layout, skeleton.voxels, voxel)


cdef inline uint32_t links_of(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    cdef uint32_t cells = neighbours_of(skeleton, voxel)
    return cells & (FACES | EDGES & ~outwards(cells & FACES) | ~outwards(cells & ~CORNERS))


cdef inline bint is_single(uint32_t cells) noexcept nogil:
    return cells != 0 and cells & (cells - 1) == 0


cdef int visit_all(Skeleton* skeleton, const uint8_t* bits, Visit visit) except -1:
    """Visit the voxels that are set in `bits` when their turn comes."""
    cdef Py_ssize_t word, voxel
    cdef uint64_t left
    cdef Watch watch
    skeleton.watch = &watch
    start_watch(&watch)
    with nogil:
        for word in range(skeleton.layout.first * BYTES // 8, skeleton.layout.end * BYTES // 8):
            if interrupted_at(&watch, word):
                break
            left = load_word(bits + 8 * word)
            while left:
                voxel = 64 * word + lowest_bit(left)
                left &= left - 1
                if is_set(bits, voxel):
                    visit(skeleton, voxel)
    return finish_watch(&watch)


cdef void remove_if_spare(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    """Remove a simple voxel that is no tip, and go on with a neighbour that this leaves so."""
    cdef uint32_t waiting = 1 << 13, cells
    cdef Py_ssize_t other
    while waiting:
        other = voxel + skeleton.layout.jumps[lowest_bit(waiting)]
        waiting &= waiting - 1
        cells = neighbours_of(skeleton, other)
        if not is_single(cells) and is_simple(cells):
            flip(skeleton.voxels, other)
            voxel, waiting = other, cells


cdef inline Py_ssize_t room_in_row(const uint8_t* bits, Py_ssize_t voxel) noexcept nogil:
    """Return the distance to the nearest unset voxel of the row."""
    cdef uint64_t ahead, behind
    cdef Py_ssize_t passed = 0, reach = 56  # how many voxels a word is sure to hold on one side
    while reach == 56:
        ahead = ~load_word(bits + ((voxel + passed) >> 3)) >> (voxel & 7)
        behind = ~load_word(bits + ((voxel - passed) >> 3) - 7) << 7 - (voxel & 7)
        reach = min(lowest_bit(ahead | 1ULL << 56), 63 - highest_bit(behind | 1 << 7))
        passed += reach
    return passed


cdef double depth_of(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    """Return the distance to the background of the solid, by a search outwards from the voxel."""
    cdef Py_ssize_t plane = skeleton.layout.jumps[22], row = skeleton.layout.jumps[16]
    cdef Py_ssize_t x, y, z = 0
    cdef double least = INFINITY, square
    while <double>z * z < least and not (z and skeleton.flat):
        y = 0
        square = <double>z * z
        while square < least:
            x = room_in_row(skeleton.solid, voxel + z * plane + y * row)
            least = min(least, square + <double>x * x)
            y = (y <= 0) - y  # 0, 1, -1, 2, -2, ...
            square = <double>z * z + <double>y * y
        z = (z <= 0) - z
    return sqrt(least)


cdef inline int agreement(int cell, int other) noexcept nogil:
    """Return the scalar product of the steps to two cells."""
    return (
        (cell // 9 - 1) * (other // 9 - 1)
        + (cell // 3 % 3 - 1) * (other // 3 % 3 - 1)
        + (cell % 3 - 1) * (other % 3 - 1)
    )


cdef inline int trace_end(const Skeleton* skeleton, Py_ssize_t tip, Py_ssize_t* end) noexcept nogil:
    """List the voxels from a tip onwards, up to `END` or to the first that is no curve's."""
    cdef uint32_t ahead = neighbours_of(skeleton, tip)
    cdef int cell, count = 0
    while count < END and is_single(ahead):
        end[count] = tip
        count += 1
        cell = lowest_bit(ahead)
        tip += skeleton.layout.jumps[cell]
        ahead = neighbours_of(skeleton, tip) & ~(1U << 26 - cell)
    return count


cdef void mark_if_end(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    cdef Py_ssize_t[END] end
    if trace_end(skeleton, voxel, end) >= skeleton.shortest_end:
        flip(skeleton.marks, voxel)


cdef inline int way_on(
    const Skeleton* skeleton, Py_ssize_t tip, int heading, double least
) noexcept nogil:
    """Return the deepest cell that can be the next tip, or -1 if none is as deep as `least`.

    Of equals, take the one that lies straightest ahead.
    """
    cdef uint32_t cells = around(&skeleton.layout, skeleton.solid, tip)
    cdef Py_ssize_t other
    cdef double depth
    cdef int cell, best = -1
    cells &= ~neighbours_of(skeleton, tip)
    while cells:
        cell = lowest_bit(cells)
        cells &= cells - 1
        other = tip + skeleton.layout.jumps[cell]
        if agreement(cell, heading) < 0 or not is_single(neighbours_of(skeleton, other)):
            continue
        depth = depth_of(skeleton, other)
        if depth > least or depth == least and (
            best < 0 or agreement(cell, heading) > agreement(best, heading)
        ):
            best, least = cell, depth
    return best


cdef inline void withdraw(const Skeleton* skeleton, Py_ssize_t tip, double least) noexcept nogil:
    """Take back the last steps to less than the `least` depth, which may have left the middle.

    More than a few such steps are no stray, but a tube that drifts off the grid or narrows.
    """
    cdef int _
    for _ in range(END):
        if depth_of(skeleton, tip) < least:
            flip(skeleton.voxels, tip)
            tip += skeleton.layout.jumps[lowest_bit(neighbours_of(skeleton, tip))]


cdef void grow_back(const Skeleton* skeleton, Py_ssize_t tip) noexcept nogil:
    """Lead a tip on along the middle of the solid, up to where that begins to close."""
    cdef Py_ssize_t[END] end
    cdef Py_ssize_t k, _, count = trace_end(skeleton, tip, end)
    if not count:
        return
    cdef int heading = 26 - lowest_bit(neighbours_of(skeleton, tip))
    cdef double depth = depth_of(skeleton, tip)
    for k in range(1, count):
        depth = min(depth, depth_of(skeleton, end[k]))
    for _ in range(skeleton.retreat + <Py_ssize_t>depth):
        heading = way_on(skeleton, tip, heading, depth - DIP_ON_THE_WAY)
        if heading < 0 or interrupted(skeleton.watch):
            break
        tip += skeleton.layout.jumps[heading]
        flip(skeleton.voxels, tip)
    withdraw(skeleton, tip, depth - DIP_AT_THE_TIP)


def finish(
    volume,
    Py_ssize_t retreat,
    bint surfaces,
    bint flat,
):
    """Give the curves of ``layers[0]`` back the ends that thinning took, `retreat` voxels or more.

    ``layers[1]`` is scratch, and ``layers[2]`` the solid, which is 2-D if `flat`. Unless there are
    `surfaces`, whose rims are simple, first remove the simple voxels but for tips.
    """
    cdef uint8_t[:, ::1] layers = volume.layers
    cdef Skeleton skeleton
    skeleton.layout = checked_layout(layers, 3, volume.plane, volume.row)
    skeleton.voxels, skeleton.marks, skeleton.solid = &layers[0, 0], &layers[1, 0], &layers[2, 0]
    skeleton.retreat, skeleton.flat = min(retreat, 8 * layers.shape[1]), flat
    skeleton.shortest_end = END if surfaces else 1  # the corner of a sheet may be a tip
    layers[1, :] = 0
    if not surfaces:
        visit_all(&skeleton, skeleton.voxels, remove_if_spare)
    visit_all(&skeleton, skeleton.voxels, mark_if_end)
    visit_all(&skeleton, skeleton.marks, grow_back)


cdef inline double short_length(
    const Skeleton* skeleton, Py_ssize_t voxel, bint mark
) noexcept nogil:
    """The way from a tip to its fork if that is short, or else 0. With `mark`, mark it."""
    cdef uint32_t ahead = links_of(skeleton, voxel)
    cdef double length = 0
    cdef int cell
    while is_single(ahead) and length < skeleton.min_length:
        if mark:
            flip(skeleton.marks, voxel)
        cell = lowest_bit(ahead)
        length += skeleton.steps[cell]
        voxel += skeleton.layout.jumps[cell]
        ahead = links_of(skeleton, voxel) & ~(1U << 26 - cell)
    return length if ahead != 0 and length < skeleton.min_length else 0


cdef void mark_if_short(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    if short_length(skeleton, voxel, False):
        flip(skeleton.marks, voxel)


cdef inline bint only_joins_forks(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    cdef uint32_t links = links_of(skeleton, voxel)
    if is_single(links):
        return False
    while links:
        if count_bits(links_of(skeleton, voxel + skeleton.layout.jumps[lowest_bit(links)])) < 3:
            return False
        links &= links - 1
    return True


cdef void cut(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    """Remove a marked branch from its tip, and its fork if that is left as a mere bump."""
    cdef uint32_t links = links_of(skeleton, voxel)
    if not is_single(links):
        return
    while is_set(skeleton.marks, voxel) and is_simple(neighbours_of(skeleton, voxel)):
        flip(skeleton.marks, voxel)
        flip(skeleton.voxels, voxel)
        voxel += skeleton.layout.jumps[lowest_bit(links)]
        links = links_of(skeleton, voxel)
    if is_simple(neighbours_of(skeleton, voxel)) and only_joins_forks(skeleton, voxel):
        flip(skeleton.voxels, voxel)


def prune(
    volume,
    const double[::1] steps,
    double min_length,
):
    """Remove from ``layers[0]`` the branches from a tip to a fork that are under `min_length`.

    The shortest goes first. A fork that is left with two branches is none, so both stay.
    `steps` holds the distance to each cell of a neighbourhood. ``layers[1]`` is scratch.
    """
    cdef uint8_t[:, ::1] layers = volume.layers
    cdef Skeleton skeleton
    skeleton.layout = checked_layout(layers, 2, volume.plane, volume.row)
    if steps.shape[0] != 27:
        raise ValueError("a neighbourhood has 27 cells")
    skeleton.voxels, skeleton.marks = &layers[0, 0], &layers[1, 0]
    skeleton.steps, skeleton.min_length = &steps[0], min_length
    layers[1, :] = 0
    visit_all(&skeleton, skeleton.voxels, mark_if_short)
    cdef Py_ssize_t tip
    cdef double length, now
    tips = marked_voxels(np.asarray(layers[1]))
    queue = sorted([(short_length(&skeleton, tip, False), tip) for tip in tips])
    layers[1, :] = 0
    while queue:
        PyErr_CheckSignals()
        length, tip = heapq.heappop(queue)
        now = short_length(&skeleton, tip, False) if is_set(skeleton.voxels, tip) else 0
        if now > length:  # its fork has gone, and it now runs on to the next
            heapq.heappush(queue, (now, tip))
        elif now:
            short_length(&skeleton, tip, True)
            cut(&skeleton, tip)


cdef list marked_voxels(marks):
    places = np.flatnonzero(marks)
    rows, bits = np.nonzero(np.unpackbits(marks[places, None], axis=1, bitorder="little"))
    return (8 * places[rows] + bits).tolist()
