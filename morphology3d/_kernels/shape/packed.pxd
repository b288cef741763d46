# Volumes packed eight voxels to a byte, lowest bit first, for thinning by Boolean algebra.
#
# An unset voxel follows each row and an unset row each plane, so a neighbour is always a fixed
# number of bits away. Work is shared out in blocks, and a margin of unset blocks at each end keeps
# every neighbourhood within the array. `_engine/shape/packed.py` builds such volumes.

from libc.stdint cimport uint8_t, uint32_t, uint64_t

from morphology3d._kernels.shape.topology cimport AROUND, fill_jumps


cdef extern from "lanes.h" nogil:
    ctypedef uint64_t Lanes "m3d_lanes"  # a vector of words, with one voxel in each bit
    const Py_ssize_t LANE_BYTES "((Py_ssize_t)sizeof(m3d_lanes))"
    uint64_t load_word "m3d_load_word"(const uint8_t* at)
    Lanes load "m3d_load_lanes"(const uint8_t* at)
    void store "m3d_store_lanes"(uint8_t* at, Lanes lanes)
    bint any_lane "m3d_any_lane"(Lanes lanes)

cdef enum:
    BYTES = 64  # in a block
    MIDDLE = 13  # of the 27 cells of a neighbourhood

ctypedef struct Layout:
    Py_ssize_t first  # the first block after the margin
    Py_ssize_t end  # the first block of the other margin
    Py_ssize_t rows[9]  # how many bytes away each row of a neighbourhood is
    Py_ssize_t jumps[27]  # how many bits away each cell is


cdef inline Layout checked_layout(
    const uint8_t[:, ::1] layers, Py_ssize_t fewest, Py_ssize_t plane, Py_ssize_t row
) except *:
    """Describe `fewest` or more volumes, one in each row of `layers`, with strides in bytes."""
    cdef Layout layout
    cdef Py_ssize_t layer, at, size = layers.shape[1]
    cdef uint64_t stray = 0
    if layers.shape[0] < fewest or size % BYTES or not 0 < row <= plane <= size:
        raise ValueError("the packed volumes do not match their strides")
    layout.first = (plane + row) // BYTES + 2
    layout.end = size // BYTES - layout.first
    if layout.end < layout.first:
        raise ValueError("the packed volumes have no room for their margins")
    for layer in range(layers.shape[0]):
        for at in range(0, layout.first * BYTES, 8):
            stray |= load_word(&layers[layer, at]) | load_word(&layers[layer, size - 8 - at])
    if stray:
        raise ValueError("the margins of the packed volumes must be unset")
    fill_jumps(layout.jumps, 8 * plane, 8 * row)
    for at in range(9):
        layout.rows[at] = layout.jumps[3 * at + 1] // 8
    return layout


cdef inline Lanes beside(const uint8_t* at, int shift) noexcept nogil:
    """Load the voxels that lie -1, 0 or 1 further along the row."""
    if shift < 0:
        return load(at) << 1 | load(at - 1) >> 7
    if shift > 0:
        return load(at) >> 1 | load(at + 1) << 7
    return load(at)


cdef inline Lanes shifted(const uint8_t* at, Py_ssize_t jump) noexcept nogil:
    """Load the voxels that lie any number of bits further on."""
    return load(at + (jump >> 3)) >> (jump & 7) | load(at + (jump >> 3) + 1) << 8 - (jump & 7)


cdef inline Lanes carry_of(Lanes* total, Lanes a, Lanes b) noexcept nogil:
    """Add two bits to a third, in each lane, and return the carry."""
    cdef Lanes odd = a ^ b, carry = a & b | odd & total[0]
    total[0] ^= odd
    return carry


ctypedef struct Tally:  # the lanes in which at least one, and at least two, bits have been set
    Lanes some
    Lanes several


cdef inline Tally tally_of(Lanes a, Lanes b) noexcept nogil:
    cdef Tally tally
    tally.some, tally.several = a | b, a & b
    return tally


cdef inline void count_in(Tally* tally, Lanes bit) noexcept nogil:
    tally.several |= tally.some & bit
    tally.some |= bit


cdef inline Lanes simple_in_plane(const Lanes* ring) noexcept nogil:
    """Tell which pixels are simple in 2-D, given their eight neighbours in turn from a side.

    On the way round, just one unset side is followed by a set corner or side.
    """
    cdef Tally starts = tally_of(~ring[0] & (ring[1] | ring[2]), ~ring[2] & (ring[3] | ring[4]))
    count_in(&starts, ~ring[4] & (ring[5] | ring[6]))
    count_in(&starts, ~ring[6] & (ring[7] | ring[0]))
    return starts.some & ~starts.several


cdef inline uint32_t around(
    const Layout* layout, const uint8_t* bits, Py_ssize_t voxel
) noexcept nogil:
    """Return the neighbourhood of one voxel, as topology.pxd takes it."""
    cdef const uint8_t* before = bits + ((voxel - 1) >> 3)
    cdef uint32_t cells = 0
    cdef int row, shift = (voxel - 1) & 7
    for row in range(9):
        cells |= (load_word(before + layout.rows[row]) >> shift & 7) << 3 * row
    return cells & AROUND


cdef inline bint is_set(const uint8_t* bits, Py_ssize_t voxel) noexcept nogil:
    return bits[voxel >> 3] >> (voxel & 7) & 1


cdef inline void flip(uint8_t* bits, Py_ssize_t voxel) noexcept nogil:
    bits[voxel >> 3] ^= 1 << (voxel & 7)


cdef inline void wake_near(
    const Layout* layout, uint8_t* awake, Py_ssize_t block, uint8_t value, bint flat
) noexcept nogil:
    """Write `value` for each block that holds a neighbour of a voxel of this one.

    If the volume is `flat`, those in other planes are left out.
    """
    cdef size_t start
    cdef int row
    for row in range(3 * flat, 9 - 3 * flat):
        start = block * BYTES + layout.rows[row]
        awake[(start - 1) // BYTES] = value
        awake[start // BYTES] = value
        awake[(start + BYTES) // BYTES] = value
