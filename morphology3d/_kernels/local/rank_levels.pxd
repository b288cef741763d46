# Run a network on wide keys as if they were shorts: sort the tile, and number its distinct keys.
#
# A vector holds two or four times as many numbers as keys, which soon pays for the sort.

from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t

from morphology3d._kernels.local.rank_network cimport SLOT, Network, run_blocks
from morphology3d._kernels.local.rank_sorting cimport sort_positions
from morphology3d._kernels.local.rank_tile cimport Cursor, Tile, next_block, rewind

ctypedef fused wide_t:
    int32_t
    int64_t


cdef enum:
    MOST_LEVELS = 65536  # and so the most keys in a tile
    LOWEST_LEVEL = -32768


cdef inline Py_ssize_t levels_room(Py_ssize_t size) noexcept nogil:
    """Besides the slots: two items and two shorts for each key, each list in whole slots."""
    return (size + SLOT) * (2 * sizeof(uint64_t) + 2 * sizeof(int16_t))


cdef inline void filter_by_levels(const Tile* tile, const void* recipe) noexcept nogil:
    if tile.width == 4:
        run_on_levels(tile, <const Network*>recipe, <int32_t*>tile.keys)
    else:
        run_on_levels(tile, <const Network*>recipe, <int64_t*>tile.keys)


cdef inline void run_on_levels(
    const Tile* tile, const Network* network, wide_t* keys
) noexcept nogil:
    cdef Py_ssize_t length = tile.size + SLOT - tile.size % SLOT
    cdef uint64_t* items = <uint64_t*>tile.room
    cdef wide_t* values = <wide_t*>(items + length)
    cdef int16_t* levels = <int16_t*>(items + 2 * length)
    cdef Tile narrow = tile[0]
    narrow.result, narrow.room = <char*>(levels + length), <char*>(levels + 2 * length)
    sort_positions(keys, items, items + length, tile.size, tile.watch)
    number_levels(keys, items, tile.size, levels, values)
    run_blocks(&narrow, network, levels)
    look_up(tile, network, <int16_t*>narrow.result, values)


cdef inline void number_levels(
    const wide_t* keys, const uint64_t* items, Py_ssize_t count, int16_t* levels, wide_t* values
) noexcept nogil:
    cdef wide_t key, before = keys[<uint32_t>items[0]]
    cdef Py_ssize_t i, level = 0
    for i in range(count):
        key = keys[<uint32_t>items[i]]
        level += key != before
        levels[<uint32_t>items[i]], values[level] = <int16_t>(level + <int>LOWEST_LEVEL), key
        before = key


cdef inline void look_up(
    const Tile* tile, const Network* network, const int16_t* levels, const wide_t* values
) noexcept nogil:
    cdef wide_t* result = <wide_t*>tile.result
    cdef Py_ssize_t k, i, first, last_level = tile.size - 1
    cdef Cursor at
    rewind(&at, tile)
    while True:
        for k in range(network.stage_count):
            first = at.position + network.targets[k]
            for i in range(first, first + SLOT // 2):
                result[i] = values[min(<Py_ssize_t>levels[i] - <int>LOWEST_LEVEL, last_level)]
        if not next_block(&at, tile):
            return
