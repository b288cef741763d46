# Rank filters that count, with a voxel in each lane: for one-byte keys, and for masks.
#
# A byte is fixed bit by bit from the top: a bit stays set unless more than `rank` keys of the
# window lie below the value so far. That is eight comparisons for each element of the footprint.
# A mask is set wherever enough of the window is, and running sums give that count chord by chord.

from libc.stdint cimport int8_t, uint8_t, uint16_t, uint32_t

from morphology3d._kernels.base.compare cimport greater_bytes, subtract_bytes
from morphology3d._kernels.base.runtime cimport interrupted
from morphology3d._kernels.base.vector cimport VECTOR, Vector, load, repeat, store
from morphology3d._kernels.local.rank_tile cimport Cursor, Tile, next_block, rewind

ctypedef fused sum_t:
    uint16_t
    uint32_t


cdef enum:
    BYTE_LANES = 128
    AT_ONCE = 4  # vectors of trial values, and as many of counts, stay in registers
    MOST_IN_BYTE = 255
    MOST_IN_SHORT = 65535
    MASK_LANES = 128
    SLOW = 2048  # a block with more distances than this is worth a look at the clock


cdef struct Counting:
    Py_ssize_t rank
    Py_ssize_t count  # of the footprint's elements
    const Py_ssize_t* distances  # of those; for a mask, of each chord's first and last in turn
    Py_ssize_t length  # of `distances`, which go on with -1


cdef inline void filter_bytes(const Tile* tile, const void* recipe) noexcept nogil:
    """Keys are signed here, and the footprint has at most MOST_IN_SHORT elements."""
    cdef const Counting* counting = <const Counting*>recipe
    cdef Cursor at
    rewind(&at, tile)
    while not (counting.length > SLOW and interrupted(tile.watch)):
        fix_bits(counting, <int8_t*>tile.keys + at.position, <uint8_t*>tile.result + at.position)
        if not next_block(&at, tile):
            return


cdef inline void fix_bits(
    const Counting* counting, const int8_t* keys, uint8_t* result
) noexcept nogil:
    cdef uint8_t[BYTE_LANES] value, trial, some
    cdef uint16_t[BYTE_LANES] below
    cdef uint16_t rank = <uint16_t>counting.rank
    cdef uint8_t bit = 0x80
    cdef Py_ssize_t lane, done, batch
    for lane in range(BYTE_LANES):
        value[lane] = 0x80  # the least signed byte: flipping any of its bits raises it
    while bit:
        for lane in range(BYTE_LANES):
            trial[lane], below[lane] = value[lane] ^ bit, 0
        done = 0
        while done < counting.count:
            batch = min(counting.count - done, MOST_IN_BYTE)
            count_below(keys, counting.distances + done, batch, trial, some)
            for lane in range(BYTE_LANES):
                below[lane] += some[lane]
            done += batch
        for lane in range(BYTE_LANES):
            value[lane] ^= bit if below[lane] <= rank else 0
        bit >>= 1
    for lane in range(BYTE_LANES):
        result[lane] = value[lane]


cdef inline void count_below(
    const int8_t* keys,
    const Py_ssize_t* distances,
    Py_ssize_t count,
    const uint8_t* trial,
    uint8_t* below,
) noexcept nogil:
    cdef Vector[AT_ONCE] limits, counts
    cdef const int8_t* source
    cdef Py_ssize_t k, v, lane = 0
    while lane < BYTE_LANES:
        for v in range(AT_ONCE):
            limits[v], counts[v] = load(trial + lane + v * VECTOR), repeat(0)
        for k in range(count):
            source = keys + lane + distances[k]
            for v in range(AT_ONCE):
                counts[v] = subtract_bytes(
                    counts[v], greater_bytes(limits[v], load(source + v * VECTOR))
                )
        for v in range(AT_ONCE):
            store(below + lane + v * VECTOR, counts[v])
        lane += AT_ONCE * VECTOR


cdef inline void filter_mask(const Tile* tile, const void* recipe) noexcept nogil:
    """Any key but 0 is set. The room holds one more sum than the tile has keys."""
    cdef const Counting* counting = <const Counting*>recipe
    if counting.count <= MOST_IN_SHORT:
        count_chords(tile, counting, <uint16_t*>tile.room)
    else:
        count_chords(tile, counting, <uint32_t*>tile.room)


cdef inline void count_chords(
    const Tile* tile, const Counting* counting, sum_t* before
) noexcept nogil:
    cdef const uint8_t* keys = <const uint8_t*>tile.keys
    cdef sum_t total = 0  # wraps around, which no difference within a window can notice
    cdef Py_ssize_t i, size = tile.size
    cdef Cursor at
    before[0] = 0
    for i in range(size):
        total += keys[i] != 0
        before[i + 1] = total
    rewind(&at, tile)
    while not (counting.length > SLOW and interrupted(tile.watch)):
        add_chords(counting, before + at.position, <uint8_t*>tile.result + at.position)
        if not next_block(&at, tile):
            return


cdef inline void add_chords(
    const Counting* counting, const sum_t* before, uint8_t* result
) noexcept nogil:
    cdef sum_t[MASK_LANES] found
    cdef sum_t needed = <sum_t>(counting.count - counting.rank)
    cdef const Py_ssize_t* chord = counting.distances
    cdef const sum_t* first
    cdef const sum_t* after
    cdef Py_ssize_t lane
    for lane in range(MASK_LANES):
        found[lane] = 0
    while chord[0] >= 0:  # GCC would jam a counted loop into the next, and not vectorise
        first, after = before + chord[0], before + chord[1] + 1
        for lane in range(MASK_LANES):
            found[lane] += <sum_t>(after[lane] - first[lane])
        chord += 2
    for lane in range(MASK_LANES):
        result[lane] = found[lane] >= needed
