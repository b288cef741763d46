"""Follow the ends of a packed skeleton: to tidy them, to grow them back, and to prune them.

Two voxels are *linked* if they touch, and no voxel lies nearer to both. So a curve that turns a
corner through a face has no shortcut there, and does not pass for a fork. A *tip* has one link, and
a *fork* three or more. Only simple voxels are added or removed, one at a time and in raster order.
"""

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from morphology3d._kernels.base.runtime cimport (
    Watch, count_bits, finish_watch, interrupted_at, lowest_bit, start_watch,
)
from morphology3d._kernels.shape.packed cimport (
    BYTES, Layout, around, checked_layout, flip, load_word,
)
from morphology3d._kernels.shape.topology cimport (
    CORNERS, EDGES, FACES, is_simple, outwards, prepare_topology,
)

prepare_topology()

ctypedef struct Skeleton:
    Layout layout
    uint8_t* voxels
    uint8_t* marks  # a volume of scratch
    const uint8_t* ages  # as isthmus.pyx leaves them
    Py_ssize_t size
    int digits
    const double* steps  # the distance to each of the 27 cells
    double min_length

ctypedef void (*Visit)(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil


cdef inline bint is_set(const uint8_t* bits, Py_ssize_t voxel) noexcept nogil:
    return bits[voxel >> 3] >> (voxel & 7) & 1


cdef inline uint32_t neighbours_of(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    return around(&skeleton.layout, skeleton.voxels, voxel)


cdef inline uint32_t links_of(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    cdef uint32_t cells = neighbours_of(skeleton, voxel)
    return cells & (FACES | EDGES & ~outwards(cells & FACES) | ~outwards(cells & ~CORNERS))


cdef inline bint is_single(uint32_t cells) noexcept nogil:
    return cells != 0 and cells & (cells - 1) == 0


cdef int visit_all(const Skeleton* skeleton, const uint8_t* bits, Visit visit) except -1:
    """Visit the voxels that are set in `bits` when their turn comes."""
    cdef Py_ssize_t word, voxel
    cdef uint64_t left
    cdef Watch watch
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


cdef inline uint64_t age_of(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    cdef uint64_t age = 0
    cdef int digit
    for digit in range(skeleton.digits):
        age |= <uint64_t>is_set(skeleton.ages + digit * skeleton.size, voxel) << digit
    return age


cdef inline int agreement(int cell, int other) noexcept nogil:
    """Return the scalar product of the steps to two cells."""
    return (
        (cell // 9 - 1) * (other // 9 - 1)
        + (cell // 3 % 3 - 1) * (other // 3 % 3 - 1)
        + (cell % 3 - 1) * (other % 3 - 1)
    )


cdef void mark_if_tip(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    if is_single(neighbours_of(skeleton, voxel)):
        flip(skeleton.marks, voxel)


cdef void grow_back(const Skeleton* skeleton, Py_ssize_t tip) noexcept nogil:
    """Retrace the retreat of a tip, through voxels that went at ever lower ages."""
    cdef uint64_t age, best_age, limit = age_of(skeleton, tip)
    cdef Py_ssize_t other
    cdef int cell, best = 26 - lowest_bit(neighbours_of(skeleton, tip)), heading
    while limit:
        heading, best_age = best, 0
        for cell in range(27):
            other = tip + skeleton.layout.jumps[cell]
            age = age_of(skeleton, other)
            if (
                best_age < age < limit
                and agreement(cell, heading) > 0
                and not is_set(skeleton.voxels, other)
                and is_single(neighbours_of(skeleton, other))
            ):
                best, best_age = cell, age
        limit = best_age
        if limit:
            tip += skeleton.layout.jumps[best]
            flip(skeleton.voxels, tip)


def finish(uint8_t[:, ::1] layers, Py_ssize_t plane, Py_ssize_t row, bint surfaces):
    """Finish what `isthmus.thin` left in `layers`: give each curve its ends back.

    Unless there are `surfaces`, whose rims are simple, first remove the simple voxels but for tips.
    """
    cdef Skeleton skeleton
    skeleton.layout = checked_layout(layers, 4, plane, row)
    if layers.shape[0] > 3 + 63:
        raise ValueError("ages have at most 63 binary digits")
    skeleton.voxels, skeleton.marks, skeleton.ages = &layers[0, 0], &layers[1, 0], &layers[3, 0]
    skeleton.size, skeleton.digits = layers.shape[1], layers.shape[0] - 3
    layers[1, :] = 0
    if not surfaces:
        visit_all(&skeleton, skeleton.voxels, remove_if_spare)
    visit_all(&skeleton, skeleton.voxels, mark_if_tip)
    visit_all(&skeleton, skeleton.marks, grow_back)


cdef inline bint is_short(const Skeleton* skeleton, Py_ssize_t voxel, bint mark) noexcept nogil:
    """Tell whether a tip reaches a fork within the length. With `mark`, mark the way up to it."""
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
    return ahead != 0 and 0 < length < skeleton.min_length


cdef void mark_if_short(const Skeleton* skeleton, Py_ssize_t voxel) noexcept nogil:
    if is_short(skeleton, voxel, False):
        is_short(skeleton, voxel, True)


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
    uint8_t[:, ::1] layers,
    Py_ssize_t plane,
    Py_ssize_t row,
    const double[::1] steps,
    double min_length,
):
    """Remove from ``layers[0]`` the branches from a tip to a fork that are under `min_length`.

    `steps` holds the distance to each cell of a neighbourhood. ``layers[1]`` is scratch.
    """
    cdef Skeleton skeleton
    skeleton.layout = checked_layout(layers, 2, plane, row)
    if steps.shape[0] != 27:
        raise ValueError("a neighbourhood has 27 cells")
    skeleton.voxels, skeleton.marks = &layers[0, 0], &layers[1, 0]
    skeleton.steps, skeleton.min_length = &steps[0], min_length
    layers[1, :] = 0
    visit_all(&skeleton, skeleton.voxels, mark_if_short)
    visit_all(&skeleton, skeleton.marks, cut)
