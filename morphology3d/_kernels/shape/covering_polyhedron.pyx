"""The covering polyhedron: fill local concavities until none is left.

A border voxel is unset with a set face neighbour. In each of the three axis planes through it, let
S count its set neighbours. It is filled if some S is over 4, or is 4 beside a border voxel of that
plane whose own S there is over 2.

Filling one voxel never keeps another from being filled, so any order gives the same result. Here
the rule is applied to a brick of 4 x 4 x 4 voxels at once, in one word, and a queue holds only the
bricks beside a change: the cost follows the volume filled.

Sanniti di Baja, Nystrom and Borgefors, Discrete 3D tools applied to 2D grey-level images.
"""

from libc.stdint cimport uint8_t, uint64_t

from morphology3d._kernels.base.runtime cimport Watch, finish_watch, interrupted, start_watch

cdef enum:
    # A brick has four words: its voxels (bit 16 z + 4 y + x), then for the plane across each axis
    # its border voxels whose S is over 2.
    WORDS = 4
    NEIGHBOURS = 18  # bricks that share a face or an edge
    BRICKS_PER_LOOK = 1024

ctypedef struct Counts:
    uint64_t over_2
    uint64_t over_3
    uint64_t over_4


cdef inline int place(int axis) noexcept nogil:
    return 16 >> 2 * axis


cdef inline uint64_t face(int axis, int sign) noexcept nogil:
    """Return the voxels of a brick that are first (`sign` -1) or last (1) along an axis."""
    cdef uint64_t first = (
        0xffffULL if axis == 0 else 0x000f000f000f000fULL if axis == 1 else 0x1111111111111111ULL
    )
    return first if sign < 0 else first << 3 * place(axis)


cdef inline uint64_t shifted(uint64_t own, uint64_t beyond, int axis, int sign) noexcept nogil:
    """Return each voxel's neighbour along an axis, given the next brick on that side."""
    if sign < 0:
        return own << place(axis) & ~face(axis, -1) | beyond >> 3 * place(axis) & face(axis, -1)
    return own >> place(axis) & ~face(axis, 1) | beyond << 3 * place(axis) & face(axis, 1)


cdef inline void gather_ring(
    const uint64_t* word, const Py_ssize_t* strides, int across, uint64_t* ring
) noexcept nogil:
    """Store each voxel's eight neighbours in the plane across an axis."""
    cdef int p = (across + 1) % 3, q = (across + 2) % 3, row, side, sign
    cdef uint64_t[3] line
    cdef const uint64_t* middle
    for side in range(2):
        sign = 2 * side - 1
        for row in range(3):
            middle = word + (row - 1) * strides[q]
            line[row] = shifted(middle[0], middle[sign * strides[p]], p, sign)
        ring[side] = line[1]
        ring[2 + side] = shifted(word[0], word[sign * strides[q]], q, sign)
        ring[4 + side] = shifted(line[1], line[0], q, -1)
        ring[6 + side] = shifted(line[1], line[2], q, 1)


cdef inline Counts count_ring(
    const uint64_t* brick, const Py_ssize_t* strides, int across
) noexcept nogil:
    cdef uint64_t[8] ring
    cdef uint64_t over_0 = 0, over_1 = 0
    cdef Counts counts = Counts(0, 0, 0)
    cdef int k
    gather_ring(brick, strides, across, ring)
    for k in range(8):
        counts.over_4 |= counts.over_3 & ring[k]
        counts.over_3 |= counts.over_2 & ring[k]
        counts.over_2 |= over_1 & ring[k]
        over_1 |= over_0 & ring[k]
        over_0 |= ring[k]
    return counts


cdef inline uint64_t concavities(
    uint64_t* brick, const Py_ssize_t* strides, int across, uint64_t border
) noexcept nogil:
    """Apply the rule in one plane, bringing the brick's word for that plane up to date."""
    cdef Counts counts = count_ring(brick, strides, across)
    cdef uint64_t[8] ring
    cdef uint64_t supported = counts.over_4
    cdef int k
    brick[1 + across] = border & counts.over_2
    gather_ring(brick + 1 + across, strides, across, ring)
    for k in range(8):
        supported |= ring[k]
    return border & counts.over_3 & supported


cdef inline uint64_t border_of(const uint64_t* brick, const Py_ssize_t* strides) noexcept nogil:
    cdef uint64_t touched = 0
    cdef int axis
    for axis in range(3):
        touched |= shifted(brick[0], brick[-strides[axis]], axis, -1)
        touched |= shifted(brick[0], brick[strides[axis]], axis, 1)
    return touched & ~brick[0]


cdef inline uint64_t fill_brick(uint64_t* brick, const Py_ssize_t* strides) noexcept nogil:
    """Fill a brick as far as its surroundings allow. Return the voxels where any word changed."""
    cdef uint64_t[WORDS] before
    cdef uint64_t border, filled = 1, changed = 0
    cdef int k
    for k in range(WORDS):
        before[k] = brick[k]
    while filled:
        border = border_of(brick, strides)
        if not border:
            brick[1] = brick[2] = brick[3] = 0
            break
        filled = concavities(brick, strides, 0, border)
        filled |= concavities(brick, strides, 1, border)
        filled |= concavities(brick, strides, 2, border)
        brick[0] |= filled
    for k in range(WORDS):
        changed |= before[k] ^ brick[k]
    return changed


cdef void list_neighbours(
    const Py_ssize_t* strides, Py_ssize_t* jumps, uint64_t* touching
) noexcept nogil:
    """Store how many bricks away each neighbour is, and which voxels touch it."""
    cdef int axis, side, other_side, other, k = 0
    for axis in range(3):
        other = (axis + 1) % 3
        for side in range(-1, 2, 2):
            for other_side in range(-1, 2):
                jumps[k] = (side * strides[axis] + other_side * strides[other]) // WORDS
                touching[k] = face(axis, side)
                if other_side:
                    touching[k] &= face(other, other_side)
                k += 1


cdef int check_bricks(const uint64_t[:, :, :, ::1] bricks, const Py_ssize_t* shape) except -1:
    """Refuse `bricks` that do not hold a volume of this `shape`, and a layer around it."""
    cdef int axis
    for axis in range(3):
        if bricks.shape[axis] < (shape[axis] + 3) // 4 + 2 or bricks.shape[3] != WORDS:
            raise ValueError("the bricks do not fit the volume")
    return 0


def fill(uint64_t[:, :, :, ::1] bricks, uint8_t[::1] barred, Py_ssize_t[::1] queue):
    """Fill `bricks`, whose outer layer is empty.

    `queue` starts with the flat index of every inner brick, and `barred` all set. A brick stays
    barred from the queue while it is in it, once it is full, and if it is in the outer layer.
    """
    cdef Py_ssize_t[3] least = [1, 1, 1]
    check_bricks(bricks, least)
    cdef uint64_t* words = &bricks[0, 0, 0, 0]
    cdef Py_ssize_t[3] strides = [bricks.strides[0] // 8, bricks.strides[1] // 8, WORDS]
    cdef Py_ssize_t[NEIGHBOURS] jumps
    cdef uint64_t[NEIGHBOURS] touching
    cdef Py_ssize_t head = 0, tail = 0, waiting = queue.shape[0], brick, k
    cdef uint64_t changed
    cdef Watch watch
    list_neighbours(strides, jumps, touching)
    if barred.shape[0] != bricks.shape[0] * strides[0] // WORDS:
        raise ValueError("barred must have an element for each brick")
    for k in range(waiting):
        brick = min(queue[k], barred.shape[0] - 1 - queue[k])
        if WORDS * brick < strides[0] + strides[1] + strides[2]:
            raise ValueError("the queue holds a brick that is not an inner one")
    start_watch(&watch)
    with nogil:
        while waiting and (head % BRICKS_PER_LOOK or not interrupted(&watch)):
            brick = queue[head]
            head = head + 1 if head + 1 < queue.shape[0] else 0
            waiting -= 1
            changed = fill_brick(words + WORDS * brick, strides)
            barred[brick] = ~words[WORDS * brick] == 0
            for k in range(NEIGHBOURS if changed else 0):
                if (changed & touching[k] != 0) & (barred[brick + jumps[k]] == 0):
                    barred[brick + jumps[k]] = True
                    queue[tail] = brick + jumps[k]
                    tail = tail + 1 if tail + 1 < queue.shape[0] else 0
                    waiting += 1
    finish_watch(&watch)


def pack(const uint8_t[:, :, :] voxels, uint64_t[:, :, :, ::1] bricks):
    """Set the bits of `voxels` in the inner bricks."""
    cdef Py_ssize_t z, y, x, k, width = voxels.shape[2]
    cdef uint64_t four
    cdef Watch watch
    check_bricks(bricks, voxels.shape)
    start_watch(&watch)
    with nogil:
        for z in range(voxels.shape[0]):
            for y in range(voxels.shape[1]):
                if y % 64 == 0 and interrupted(&watch):
                    break
                for x in range(0, width, 4):
                    four = 0
                    for k in range(min(4, width - x)):
                        four |= (voxels[z, y, x + k] != 0) << k
                    bricks[z // 4 + 1, y // 4 + 1, x // 4 + 1, 0] |= four << z % 4 * 16 + y % 4 * 4
    finish_watch(&watch)


def unpack(const uint64_t[:, :, :, ::1] bricks, uint8_t[:, :, ::1] voxels):
    """Undo `pack`."""
    cdef Py_ssize_t z, y, x, k, width = voxels.shape[2]
    cdef uint64_t four
    cdef Watch watch
    check_bricks(bricks, voxels.shape)
    start_watch(&watch)
    with nogil:
        for z in range(voxels.shape[0]):
            for y in range(voxels.shape[1]):
                if y % 64 == 0 and interrupted(&watch):
                    break
                for x in range(0, width, 4):
                    four = bricks[z // 4 + 1, y // 4 + 1, x // 4 + 1, 0] >> z % 4 * 16 + y % 4 * 4
                    for k in range(min(4, width - x)):
                        voxels[z, y, x + k] = four >> k & 1
    finish_watch(&watch)
