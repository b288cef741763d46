# The topology of a 3 x 3 x 3 neighbourhood, for a 26-connected object and a 6-connected background.
#
# A neighbourhood is 27 bits: bit 9 z + 3 y + x. Think of its centre as a cube. Each face, edge or
# corner of that cube is *open* if no neighbour in the object touches it. Open faces joined by open
# edges are the background's components, and Euler's formula on the cube's surface then gives the
# object's. So both of Bertrand and Malandain's numbers take a few shifts and one small table.
#
# A module that uses this file calls `prepare_topology` once, on import.

from libc.stdint cimport uint8_t, uint32_t

from morphology3d._kernels.base.runtime cimport count_bits, prefetch


cdef extern from * nogil:
    """
    static unsigned char m3d_joins[4096];
    """
    # For each set of open edges, how many of them join faces that were not yet joined.
    uint8_t JOINS "m3d_joins"[4096]

cdef enum:
    FACES = 0x0415410
    EDGES = 0x2aa8aaa
    CORNERS = 0x5140145
    AROUND = 0x7ffdfff
    MIDDLE_X = 0x2492492
    MIDDLE_Y = 0x0e07038
    MIDDLE_Z = 0x003fe00

ctypedef struct Components:
    int of_object  # among the 26 neighbours
    int of_background  # among the 18 nearest, and touching a face of the centre


cdef inline uint32_t outwards(uint32_t cells) noexcept nogil:
    """Add the edges of each face, and the corners of each edge."""
    cells |= (cells & MIDDLE_X) << 1 | (cells & MIDDLE_X) >> 1
    cells |= (cells & MIDDLE_Y) << 3 | (cells & MIDDLE_Y) >> 3
    return cells | (cells & MIDDLE_Z) << 9 | (cells & MIDDLE_Z) >> 9


cdef inline uint32_t edge_index(uint32_t cells) noexcept nogil:
    """Fold the twelve edges, which are odd bits, into twelve adjacent bits."""
    return ((cells & EDGES) | (cells & EDGES) >> 15) & 0xfff


cdef inline void prepare_topology() noexcept nogil:
    cdef uint32_t index, edges, joined, grown, face
    cdef int cell, _
    for index in range(4096):
        edges = (index | index << 15) & EDGES
        JOINS[index] = 6
        joined = 0
        for cell in range(27):
            face = 1U << cell & FACES & ~joined
            if face:
                JOINS[index] -= 1
                grown = face
                for _ in range(10):  # no path of faces and edges on a cube is longer
                    grown = spread(grown) & (edges | FACES)
                joined |= grown


cdef inline uint32_t spread(uint32_t cells) noexcept nogil:
    """Add the 6-neighbours of each cell."""
    return (
        cells
        | (cells << 1 & (MIDDLE_X | MIDDLE_X << 1)) | (cells >> 1 & (MIDDLE_X | MIDDLE_X >> 1))
        | (cells << 3 & (MIDDLE_Y | MIDDLE_Y << 3)) | (cells >> 3 & (MIDDLE_Y | MIDDLE_Y >> 3))
        | cells << 9 | cells >> 9
    ) & AROUND


cdef inline Components components(uint32_t neighbours) noexcept nogil:
    """Count the components around a voxel. The centre's bit must be clear."""
    cdef uint32_t open_cells = ~outwards(neighbours)
    cdef int joins = JOINS[edge_index(open_cells)]
    cdef Components found
    found.of_background = count_bits(open_cells & FACES) - joins
    found.of_object = 1 + count_bits(open_cells & EDGES) - joins - count_bits(open_cells & CORNERS)
    return found


cdef inline bint is_simple(uint32_t neighbours) noexcept nogil:
    """Whether the centre can be removed with no change to components, tunnels or cavities."""
    cdef Components found = components(neighbours)
    return (found.of_object == 1) & (found.of_background == 1)


cdef inline uint32_t three_flags(const uint8_t* first, int bit) noexcept nogil:
    # Written byte by byte for any byte order; compilers make it one load.
    cdef uint32_t word = first[0] | first[1] << 8 | first[2] << 16 | <uint32_t>first[3] << 24
    return word >> bit & 0x010101


cdef inline uint32_t flagged_neighbours(
    const uint8_t* voxel, Py_ssize_t plane, Py_ssize_t row, int bit
) noexcept nogil:
    """Gather one bit of each neighbour from a padded volume of bytes, with one byte to spare."""
    cdef const uint8_t* corner = voxel - plane - row - 1
    cdef uint32_t nine, cells = 0  # `nine` holds cell (y, x) of a plane in bit 8 x + 3 y
    cdef int z, y
    for z in range(3):
        nine = 0
        for y in range(3):
            nine |= three_flags(corner + z * plane + y * row, bit) << 3 * y
        cells |= (nine & 0x49 | nine >> 7 & 0x92 | nine >> 14 & 0x124) << 9 * z
    return cells & AROUND


cdef inline void fill_jumps(Py_ssize_t* jumps, Py_ssize_t plane, Py_ssize_t row) noexcept nogil:
    """Store how far each of the 27 cells lies from the centre."""
    cdef int cell
    for cell in range(27):
        jumps[cell] = (cell // 9 - 1) * plane + (cell // 3 % 3 - 1) * row + cell % 3 - 1


cdef inline void look_ahead(
    const uint8_t* volume,
    Py_ssize_t plane,
    Py_ssize_t row,
    const Py_ssize_t* voxels,
    Py_ssize_t left,
) noexcept nogil:
    """Start to fetch a neighbourhood that comes a little later on a list with `left` to go."""
    cdef const uint8_t* coming = volume + voxels[min(left - 1, 8)]
    cdef int z, y
    for z in range(-1, 2):
        for y in range(-1, 2):
            prefetch(coming + z * plane + y * row)
