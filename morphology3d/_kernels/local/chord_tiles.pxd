# Cut an image into tiles for the chords kernel, and lay out the scratch space of one.
#
# Halos favour large tiles and the cache small ones, so a model prices a few hundred. That takes
# microseconds here, and so needs no plan to be kept for each shape of image. The model's unit is a
# load of 32 bytes from the second-level cache.

from libc.math cimport INFINITY, ceil, log2

from morphology3d._kernels.base.vector cimport BLOCK, VECTOR


cdef enum:
    ALIGNMENT = 32  # keys, as in chord_program.py
    CACHE_LINE = 64
    FIRST_LEVEL = 32768  # bytes of cache
    # In the model's unit:
    ROW = 30  # to start loading or storing a row
    PARTIAL_ROW = 150  # memory is slow to answer where a row does not follow the one before
    PLANE = 600
    OPERATION = 6  # to start on a slice or a table


cdef struct Corner:
    Py_ssize_t plane
    Py_ssize_t row
    Py_ssize_t column


cdef struct Work:  # what the tiles of one call have in common
    Corner extent  # of the result
    Corner halo
    Py_ssize_t size  # bytes in a key
    Py_ssize_t lanes  # tiles that go through the program together
    Py_ssize_t stride  # bytes from one column of the image to the next
    bint skips  # whether planes beyond the image are likely to cost nothing
    Py_ssize_t tables
    Py_ssize_t levels
    Py_ssize_t slices
    Py_ssize_t chords
    Py_ssize_t delays
    double table_loads  # per key of a tile
    double halo_loads  # of the tables, per key of one row
    double slowdown  # of a maximum of these keys


cdef struct Geometry:  # positions count keys from the start of a thread's scratch space
    Corner tile
    Corner tiles
    Corner halo
    Py_ssize_t pitch  # from a row to the next
    Py_ssize_t stretches  # the result is computed in this many parts, a pitch apart,
    Py_ssize_t stretch  # of this length
    Py_ssize_t loaded
    Py_ssize_t buffers  # where buffer 0 of the program lies: the loaded plane, or the first level
    Py_ssize_t buffer  # from one to the next
    Py_ssize_t ring
    Py_ssize_t slot
    Py_ssize_t end


cdef struct Tiling:
    Corner tile
    double loads  # on the busiest thread


cdef inline Py_ssize_t parts(Py_ssize_t whole, Py_ssize_t part) noexcept nogil:
    return (whole + part - 1) // part


cdef inline Py_ssize_t rounded_up(Py_ssize_t count, Py_ssize_t power_of_two) noexcept nogil:
    return (count + power_of_two - 1) & -power_of_two


cdef inline Py_ssize_t row_bytes(const Work* work, Py_ssize_t columns) noexcept nogil:
    """The pitch in bytes: whole vectors, unless that wastes too much."""
    cdef Py_ssize_t size = (columns + work.halo.column) * work.size, aligned = rounded_up(size, 32)
    # Rows a large power of two apart would compete for the same sets of the cache.
    return size if size < 128 else aligned + 32 * (aligned % 512 == 0)


cdef inline Py_ssize_t result_bytes(const Work* work, Corner tile, bint by_row) noexcept nogil:
    """The whole blocks that cover a plane of the result: row by row, or as one long row."""
    cdef Py_ssize_t row = tile.column * work.size
    if by_row:
        return tile.row * rounded_up(row, BLOCK * VECTOR)
    return rounded_up((tile.row - 1) * row_bytes(work, tile.column) + row, BLOCK * VECTOR)


cdef inline double cache_penalty(double size) noexcept nogil:
    """How much slower loads are when they range over `size` bytes."""
    cdef double octaves = log2(size)
    return max(0.7, 0.15 + 0.04 * octaves, 0.2 * octaves - 3, min(0.7 * octaves - 14, 3))


cdef inline double level_loads(const Work* work) noexcept nogil:
    """The cost of the levels for each key of a block, with the keys of its halo."""
    cdef double strip = BLOCK * VECTOR + work.halo.column * work.size
    cdef double each = 0.6 if (work.halo.row + work.levels) * strip < FIRST_LEVEL else 1.1
    return each * (work.halo.row + 2 * work.levels) * strip / (BLOCK * VECTOR)


cdef inline double computing_loads(const Work* work, Corner tile) noexcept nogil:
    """The cost of the program on one plane of a tile."""
    cdef double row = row_bytes(work, tile.column), block = BLOCK * VECTOR
    cdef double result = min(result_bytes(work, tile, True), result_bytes(work, tile, False))
    cdef double held = (work.tables + 1) * (tile.row + 0.8 * work.halo.row)
    cdef double penalty = cache_penalty((held + (work.halo.plane + 1) * tile.row) * row)
    cdef double tables = (work.table_loads * tile.row + work.halo_loads) * row * penalty
    cdef double per_byte = 3 * work.delays * penalty
    if work.levels:
        per_byte += 0.8 * work.chords + level_loads(work)
    else:
        per_byte += work.chords * penalty
    return (tables + work.table_loads * block / 2 + per_byte * result) / 32 * work.slowdown + (
        OPERATION * (work.tables + work.slices * result / block)
    )


cdef inline double moving_loads(const Work* work, Corner tile) noexcept nogil:
    """The cost of loading and storing one plane of a tile."""
    cdef double per_key = 0.15 * work.size
    if work.stride > work.size:
        per_key = 1.5 + min(work.stride, CACHE_LINE) / 8.0
    cdef double row = ROW + PARTIAL_ROW * (tile.column < work.extent.column)
    return (row + (tile.column + work.halo.column) * per_key) * (2 * tile.row + work.halo.row)


cdef inline Py_ssize_t more_cuts(Py_ssize_t cuts) noexcept nogil:
    """1, 2, 3, 4, 6, 8, 12, 16, 24..."""
    return cuts + 1 if cuts < 4 else cuts * 4 // 3 if cuts % 3 == 0 else cuts * 3 // 2


cdef inline Tiling no_offer(Corner tile) noexcept nogil:
    cdef Tiling tiling
    tiling.tile, tiling.loads = tile, INFINITY
    return tiling


cdef inline Tiling best_depth(const Work* work, Corner tile, int threads) noexcept nogil:
    """Choose the planes of a tile whose rows and columns are given."""
    cdef const Corner* extent = &work.extent
    cdef double computing = computing_loads(work, tile) + PLANE, moving = moving_loads(work, tile)
    cdef double across = ceil(<double>extent.row / tile.row) * parts(extent.column, tile.column)
    cdef double tiles, items, streamed, loads
    cdef Py_ssize_t cuts = 1
    cdef Tiling best = no_offer(tile)
    while cuts <= min(extent.plane, 4 * threads * work.lanes - 3):
        tile.plane = <Py_ssize_t>ceil(<double>extent.plane / cuts)
        tiles = across * ceil(<double>extent.plane / tile.plane)
        items = ceil(tiles / work.lanes)
        streamed = tile.plane + work.halo.plane
        if work.skips:
            streamed = min(streamed, extent.plane)
        loads = ceil(items / threads) * streamed * (computing + moving * min(tiles, work.lanes))
        loads *= 1 + 0.1 * (threads - 1) / items  # spare tiles let a slow thread be helped out
        if loads < best.loads:
            best.tile, best.loads = tile, loads
        cuts = more_cuts(cuts)
    return best


cdef inline Tiling best_height(const Work* work, Py_ssize_t columns, int threads) noexcept nogil:
    """Choose the planes and rows of a tile whose columns are given."""
    cdef Py_ssize_t rows = work.extent.row, cuts = parts(rows, 4096)
    cdef Corner tile = Corner(1, 1, columns)
    cdef Tiling offer, best = no_offer(tile)
    while cuts <= rows:
        tile.row = parts(rows, cuts)
        offer = best_depth(work, tile, threads)
        if offer.loads < best.loads:
            best = offer
        if best.loads < 50 * PLANE:  # done sooner than the search would be
            break
        cuts = more_cuts(cuts)
    return best


cdef inline Tiling best_tiling(const Work* work, int threads) noexcept nogil:
    """Choose the tile with the lowest modelled time."""
    cdef Py_ssize_t whole = work.extent.column, block = BLOCK * VECTOR // work.size
    cdef Py_ssize_t columns, cuts = parts(whole, max(16384 // work.size, 4 * work.halo.column))
    cdef Tiling offer, best = no_offer(work.extent)
    while True:
        columns = parts(whole, cuts)
        if columns > block:
            columns = min(rounded_up(columns, block), whole)
        offer = best_height(work, columns, threads)
        if offer.loads < best.loads:
            best = offer
        cuts = more_cuts(cuts)
        if whole * work.size < CACHE_LINE * cuts:
            return best


cdef inline Py_ssize_t room(const Work* work, Py_ssize_t keys) noexcept nogil:
    """Whole blocks and one more, in an odd number of cache lines, to fall in other cache sets."""
    cdef Py_ssize_t block = BLOCK * VECTOR
    return (rounded_up(keys * work.size, block) + block + CACHE_LINE) // work.size


cdef inline Geometry lay_out(const Work* work, Corner tile) noexcept nogil:
    """Place the program's buffers and the ring of output planes."""
    cdef Geometry g
    g.tile, g.halo = tile, work.halo
    g.tiles.plane = parts(work.extent.plane, tile.plane)
    g.tiles.row = parts(work.extent.row, tile.row)
    g.tiles.column = parts(work.extent.column, tile.column)
    g.pitch = row_bytes(work, tile.column) // work.size
    cdef Py_ssize_t result = (tile.row - 1) * g.pitch + tile.column
    g.stretches, g.stretch = 1, result
    if result_bytes(work, tile, True) < result_bytes(work, tile, False):
        g.stretches, g.stretch = tile.row, tile.column

    # Shifted reads stray a little before and after a buffer, into keys that no result uses.
    g.loaded = g.buffers = CACHE_LINE
    g.buffer = room(work, (tile.row + g.halo.row) * g.pitch + ALIGNMENT)
    g.ring = g.loaded + (work.tables + 1) * g.buffer
    if work.levels:
        g.buffers, g.buffer = g.ring, room(work, g.halo.column + 2 * VECTOR // work.size)
        g.ring += work.levels * g.buffer
    g.slot = room(work, result)
    g.end = g.ring + (g.halo.plane + 1) * g.slot + room(work, g.halo.column + 2 * ALIGNMENT)
    return g
