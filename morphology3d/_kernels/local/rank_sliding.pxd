# Rank filter for large footprints and any keys: slide a set of ranks through the sorted tile.
#
# Each key is replaced by its rank within the tile, which no other has, so a window is a set of
# bits. A step flips two bits for each chord of the footprint, and keeps count of those below a
# pivot; the pivot then moves, a word at a time, to the word that holds the result. The ranks and
# the pivot are those of Weiss, "Fast isotropic median filtering" (2025).

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memset

from morphology3d._kernels.base.compare cimport gray_t, nth_bit
from morphology3d._kernels.base.runtime cimport count_bits, interrupted
from morphology3d._kernels.local.rank_sorting cimport sort_positions
from morphology3d._kernels.local.rank_tile cimport Cursor, Tile, rewind
from morphology3d._kernels.local.rows cimport MAX_AXES


cdef enum:
    PATIENCE = 1 << 20  # flips and words between two looks at the clock


cdef struct Chord:  # the distances of its two ends
    Py_ssize_t first
    Py_ssize_t last


cdef struct Sliding:
    Py_ssize_t rank
    const Chord* chords  # those along the first axis, then those along the second, ...
    Py_ssize_t bounds[MAX_AXES + 1]  # where those along each axis begin


cdef struct Window:
    uint64_t* bits
    Py_ssize_t pivot  # a word of `bits`
    Py_ssize_t below  # set bits in the words before it


cdef inline Py_ssize_t sliding_room(Py_ssize_t size) noexcept nogil:
    """Two items for each key. After the sort, the ranks and the bits take the place of one."""
    return 2 * (size + 1) * sizeof(uint64_t)


cdef inline void filter_by_sliding(const Tile* tile, const void* recipe) noexcept nogil:
    if tile.width == 1:
        filter_keys(tile, <const Sliding*>recipe, <uint8_t*>tile.keys)
    elif tile.width == 2:
        filter_keys(tile, <const Sliding*>recipe, <int16_t*>tile.keys)
    elif tile.width == 4:
        filter_keys(tile, <const Sliding*>recipe, <int32_t*>tile.keys)
    else:
        filter_keys(tile, <const Sliding*>recipe, <int64_t*>tile.keys)


cdef inline void filter_keys(const Tile* tile, const Sliding* sliding, gray_t* keys) noexcept nogil:
    cdef Py_ssize_t i, size = tile.size, words = size // 64 + 1
    cdef uint64_t* sorted_items = <uint64_t*>tile.room
    cdef Window window = Window(sorted_items + size, 0, 0)
    cdef uint32_t* ranks = <uint32_t*>(window.bits + words)
    cdef gray_t* result = <gray_t*>tile.result
    sort_positions(keys, sorted_items, sorted_items + size, size, tile.watch)
    if keys[<uint32_t>sorted_items[0]] == keys[<uint32_t>sorted_items[size - 1]]:
        for i in range(size):
            result[i] = keys[0]
        return
    for i in range(size):
        ranks[<uint32_t>sorted_items[i]] = <uint32_t>i
    memset(window.bits, 0, words * sizeof(uint64_t))
    open_window(&window, sliding, tile.ndim - 1, ranks)
    snake(tile, sliding, window, ranks, sorted_items, keys)


cdef inline void snake(
    const Tile* tile,
    const Sliding* sliding,
    Window window,
    const uint32_t* ranks,
    const uint64_t* sorted_items,
    const gray_t* keys,
) noexcept nogil:
    """Visit each voxel, back and forth along every axis, so that the window is filled only once."""
    cdef gray_t* result = <gray_t*>tile.result
    cdef Py_ssize_t[MAX_AXES] steps
    cdef Py_ssize_t before, chords, effort = 0
    cdef int axis
    cdef Cursor at  # its index counts the steps since the last turn
    rewind(&at, tile)
    for axis in range(tile.ndim):
        steps[axis] = tile.pitch[axis]
    while True:
        before = window.pivot
        result[at.position] = keys[<uint32_t>sorted_items[find(&window, sliding.rank)]]
        axis = tile.ndim - 1
        while at.index[axis] + 1 == tile.shape[axis]:
            if axis == 0:
                return
            at.index[axis], steps[axis] = 0, -steps[axis]
            axis -= 1
        chords = sliding.bounds[axis + 1] - sliding.bounds[axis]
        slide(
            &window,
            sliding.chords + sliding.bounds[axis],
            chords,
            ranks + at.position + min(steps[axis], 0),
            ranks + at.position + max(steps[axis], 0),
            steps[axis] > 0,
        )
        at.index[axis] += 1
        at.position += steps[axis]
        effort += chords + max(window.pivot - before, before - window.pivot)
        if effort > PATIENCE:
            effort = 0
            if interrupted(tile.watch):
                return


cdef inline void flip(uint64_t* bits, uint64_t rank) noexcept nogil:
    bits[rank >> 6] ^= <uint64_t>1 << (rank & 63)


cdef inline void open_window(
    Window* window, const Sliding* sliding, int last_axis, const uint32_t* ranks
) noexcept nogil:
    cdef Py_ssize_t k, distance
    for k in range(sliding.bounds[last_axis], sliding.bounds[last_axis + 1]):
        for distance in range(sliding.chords[k].first, sliding.chords[k].last + 1):
            flip(window.bits, ranks[distance])


cdef inline void slide(
    Window* window,
    const Chord* chords,
    Py_ssize_t count,
    const uint32_t* trailing,
    const uint32_t* leading,
    bint forwards,
) noexcept nogil:
    """Move between two neighbouring places, given as the ranks that their windows begin at."""
    cdef uint64_t* bits = window.bits
    cdef uint64_t first, last, pivot = window.pivot * 64
    cdef Py_ssize_t k, gain = 0
    for k in range(count):
        first, last = trailing[chords[k].first], leading[chords[k].last]
        gain += last < pivot
        gain -= first < pivot
        flip(bits, first)
        flip(bits, last)
    window.below += gain if forwards else -gain


cdef inline Py_ssize_t find(Window* window, Py_ssize_t rank) noexcept nogil:
    """Return the rank within the tile of the key that has this rank within the window."""
    while window.below > rank:
        window.pivot -= 1
        window.below -= count_bits(window.bits[window.pivot])
    while window.below + count_bits(window.bits[window.pivot]) <= rank:
        window.below += count_bits(window.bits[window.pivot])
        window.pivot += 1
    return window.pivot * 64 + nth_bit(window.bits[window.pivot], <int>(rank - window.below))
