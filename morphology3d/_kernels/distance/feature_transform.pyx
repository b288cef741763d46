"""A pass of a distance transform that knows which site is nearest, and carries its values along.

Lines are copied into a tile, side by side. nearest_search.pxd finds their winners together, and
nearest_stack.pxd, which defines the result, takes the lines whose sites are far. Sites are compared
by distance, then by label or by position, so one pass per axis gives the overall winner.
"""

from cython.parallel cimport prange
from libc.math cimport INFINITY
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, require, start_watch, thread_number,
)
from morphology3d._kernels.base.widths cimport unsigned_t as item_t
from morphology3d._kernels.base.distance_lines cimport (
    items_per_turn, line_start, same_shape, square_t,
)
from morphology3d._kernels.distance.nearest_search cimport (
    LANES, LONGEST_TILED, MAX_FETCHES, WINDOW, Fetch, Search, search_lines, set_window, sweep_lines,
)
from morphology3d._kernels.distance.nearest_stack cimport Lines, Rule, Site, stack_line

cdef enum:
    GROUP = 8  # lines copied together when they are not neighbours in memory

cdef struct Pass:
    Py_ssize_t length
    Py_ssize_t inner
    Py_ssize_t lines
    Py_ssize_t lanes
    char* squares
    Py_ssize_t square_size  # that of a double, or of a float
    const uint8_t* flags  # NULL but in the first pass
    bint site  # the truth value of the flags that mark a site
    Py_ssize_t carried  # arrays whose values come along from the winner
    bint locate  # whether one more array takes the winner's position


cdef inline bint is_in_rows(Pass job, const Py_ssize_t* starts) noexcept nogil:
    """Whether the lines of a tile are neighbours in memory."""
    return job.lanes == LANES <= job.inner and starts[LANES - 1] - starts[0] == LANES - 1


cdef inline void move(item_t* items, item_t* tile, Py_ssize_t count, bint load) noexcept nogil:
    if load:
        memcpy(tile, items, count * sizeof(item_t))
    else:
        memcpy(items, tile, count * sizeof(item_t))


cdef inline void copy_tile(
    Pass job, const Py_ssize_t* starts, item_t* items, item_t* tile, bint load
) noexcept nogil:
    cdef Py_ssize_t y, lane, group
    cdef item_t* row
    if job.lanes == 1:
        for y in range(job.length):
            move(items + starts[0] + y * job.inner, tile + y, 1, load)
    elif is_in_rows(job, starts):
        for y in range(job.length):
            move(items + starts[0] + y * job.inner, tile + y * LANES, LANES, load)
    else:
        for group in range(LANES // GROUP):
            for y in range(job.length):
                row = items + y * job.inner
                for lane in range(GROUP):
                    move(row + starts[group * GROUP + lane],
                         tile + y * LANES + group * GROUP + lane, 1, load)


cdef item_t* load_tile(
    Pass job, const Py_ssize_t* starts, const item_t* items, void* tile
) noexcept nogil:
    copy_tile(job, starts, <item_t*>items, <item_t*>tile, True)
    return <item_t*>tile


cdef void store_tile(Pass job, const Py_ssize_t* starts, item_t* items, void* tile) noexcept nogil:
    copy_tile(job, starts, items, <item_t*>tile, False)


cdef inline Py_ssize_t lanes_for(Py_ssize_t length) noexcept nogil:
    return 1 if length > LONGEST_TILED else LANES


cdef inline Py_ssize_t margin_for(Py_ssize_t length) noexcept nogil:
    """The words before and after a tile that a search may read."""
    return 0 if length > LONGEST_TILED else min(length, WINDOW) * LANES


def scratch_size(Py_ssize_t length):
    """The float64 values that one thread needs for lines of this length."""
    if length > LONGEST_TILED:
        return 8 + 6 * length
    return 8 + (6 * LANES + 2) * length + 4 * margin_for(length)


cdef Lines lay_out(Pass job, Rule rule, double* scratch, Search* search) noexcept nogil:
    """Divide a thread's scratch into tiles. Those that are searched lie between infinities."""
    cdef Py_ssize_t tile, i, size = job.length * job.lanes, margin = margin_for(job.length)
    cdef double* free = <double*>((<size_t>scratch | 63) + 1)
    cdef Lines lines = Lines(
        job.length, job.lanes, free + 3 * size + margin, <uint64_t*>free, free + size,
        <int64_t*>(free + 2 * size), <Site*>(free + 4 * size),
    )
    if job.lanes == LANES:
        search.first = lines.squares + size + margin
        search.second = search.first + size + margin if rule.by_label else lines.squares
        lines.stack = <Site*>(search.first + 2 * (size + margin))
        for tile in range(4):
            for i in range(margin):
                lines.squares[tile * (size + margin) - margin + i] = INFINITY
        set_window(search, rule, job.length)
    return lines


cdef void drop_beyond(double limit, Lines lines) noexcept nogil:
    cdef Py_ssize_t y, at
    for y in range(lines.length):
        for at in range(y * lines.lanes, (y + 1) * lines.lanes):
            lines.sources[at] = lines.sources[at] if lines.results[at] < limit else y
    for at in range(lines.length * lines.lanes):
        lines.results[at] = lines.results[at] if lines.results[at] < limit else INFINITY


cdef void aim_at_tile(Pass job, Search* search, item_t* values, Py_ssize_t first) noexcept nogil:
    """Say what to fetch for the tile from the line `first` on, while the one before is searched."""
    cdef Py_ssize_t i, size = job.lines * job.length, pitch = max(job.inner, LANES)
    cdef Py_ssize_t last = line_start(first, job.length, job.inner) + LANES - 1
    search.fetches = 0
    if last + (job.length - 1) * pitch >= size:
        return
    for i in range(2):
        search.upcoming[i] = Fetch(
            job.squares + (last - LANES // 2 * i) * job.square_size, pitch * job.square_size
        )
    search.fetches = min(2 + job.carried + job.locate, MAX_FETCHES)
    for i in range(search.fetches - 2):
        search.upcoming[2 + i] = Fetch(<char*>(values + i * size + last), pitch * sizeof(item_t))


cdef void load_squares(Pass job, const Py_ssize_t* starts, Lines lines) noexcept nogil:
    """Fill the tile of squares, by way of the results' tile if they are stored in another form."""
    cdef const uint8_t* flags
    cdef const float* floats
    cdef Py_ssize_t i
    if job.flags != NULL:
        flags = load_tile(job, starts, job.flags, lines.results)
        for i in range(job.length * job.lanes):
            lines.squares[i] = 0 if (flags[i] != 0) == job.site else INFINITY
    elif job.square_size == sizeof(float):
        floats = <float*>load_tile(job, starts, <const uint32_t*>job.squares, lines.results)
        for i in range(job.length * job.lanes):
            lines.squares[i] = floats[i]
    else:
        load_tile(job, starts, <const uint64_t*>job.squares, lines.squares)


cdef void store_results(Pass job, const Py_ssize_t* starts, Lines lines) noexcept nogil:
    cdef float* floats = <float*>lines.labels  # which are of no more use
    cdef Py_ssize_t i
    if job.square_size == sizeof(float):
        for i in range(job.length * job.lanes):
            floats[i] = <float>lines.results[i]
        store_tile(job, starts, <uint32_t*>job.squares, floats)
    else:
        store_tile(job, starts, <uint64_t*>job.squares, lines.results)


cdef void find_winners(
    Pass job, Rule rule, Lines lines, Search* search, Watch* watch
) noexcept nogil:
    if job.lanes == 1:
        stack_line(rule, lines, 0, watch)
    elif job.flags == NULL:
        search_lines(search, rule, lines, watch)
    else:
        sweep_lines(search, rule, lines)
    if rule.limit < INFINITY:
        drop_beyond(rule.limit, lines)


cdef void load_labels(
    Pass job, const Py_ssize_t* starts, const item_t* items, Lines lines
) noexcept nogil:
    cdef const item_t* tile = load_tile(job, starts, items, lines.results)
    cdef Py_ssize_t i
    for i in range(job.length * job.lanes):
        lines.labels[i] = tile[i]


cdef void carry(Pass job, const Py_ssize_t* starts, item_t* items, Lines lines) noexcept nogil:
    """Give each voxel of an array the value at its source. The results' tile is free by now."""
    cdef item_t* held = <item_t*>lines.results
    cdef item_t* line
    cdef Py_ssize_t y, lane
    if is_in_rows(job, starts):
        load_tile(job, starts, items, held)
        for y in range(job.length):
            line = items + starts[0] + y * job.inner
            for lane in range(LANES):
                line[lane] = held[lines.sources[y * LANES + lane] * LANES + lane]
        return
    for lane in range(job.lanes):
        if lane and starts[lane] == starts[lane - 1]:  # a stand-in must not move values again
            break
        line = items + starts[lane]
        for y in range(job.length):
            held[y] = line[y * job.inner]
        for y in range(job.length):
            line[y * job.inner] = held[lines.sources[y * job.lanes + lane]]


cdef void store_sources(
    Pass job, const Py_ssize_t* starts, item_t* items, Lines lines
) noexcept nogil:
    cdef item_t* tile = <item_t*>lines.results
    cdef Py_ssize_t i
    for i in range(job.length * job.lanes):
        tile[i] = <item_t>lines.sources[i]
    store_tile(job, starts, items, tile)


cdef void spread_lines(
    Pass job, Rule rule, item_t* values, Py_ssize_t first, Py_ssize_t stop, double* scratch,
    Watch* watch,
) noexcept nogil:
    """Do a range of lines, tile by tile. The last stands in for any that a tile lacks."""
    cdef Py_ssize_t[LANES] starts
    cdef Py_ssize_t i, size = job.lines * job.length
    cdef Search search
    cdef Lines lines = lay_out(job, rule, scratch, &search)
    while first < stop:
        for i in range(job.lanes):
            starts[i] = line_start(min(first + i, stop - 1), job.length, job.inner)
        aim_at_tile(job, &search, values, first + job.lanes)
        if rule.by_label:
            load_labels(job, &starts[0], values, lines)
        load_squares(job, &starts[0], lines)
        find_winners(job, rule, lines, &search, watch)
        if interrupted(watch):  # the sources may be unfinished
            return
        if not (job.locate and <char*>(values + job.carried * size) == job.squares):
            store_results(job, &starts[0], lines)
        for i in range(job.carried):
            carry(job, &starts[0], values + i * size, lines)
        if job.locate:
            store_sources(job, &starts[0], values + job.carried * size, lines)
        first += job.lanes


def spread(
    const uint8_t[:, :, ::1] flags, bint site, square_t[:, :, ::1] squares,
    item_t[:, :, :, ::1] values, bint locate, Rule rule, double[:, ::1] scratch,
):
    """Run the pass along the middle axis, in place, with one thread per row of `scratch`.

    The first pass starts from the `flags` that equal `site`; the others take None. Each array in
    `values` takes the winner's value, but with `locate` the last takes its position, and may be
    the very memory of `squares`. A voxel with no site below the rule's limit keeps its values,
    at infinity.
    """
    cdef Pass job = Pass(
        squares.shape[1], squares.shape[2], squares.shape[0] * squares.shape[2],
        lanes_for(squares.shape[1]), NULL, sizeof(square_t), NULL, site, values.shape[0] - locate,
        locate,
    )
    require(job.length > 0 and job.lines > 0, "a voxel")
    require(flags is None or same_shape(flags.shape, squares.shape), "a flag for each square")
    require(same_shape(&values.shape[1], squares.shape), "values of the shape of the squares")
    require(job.carried >= rule.by_label, "arrays for the labels and the positions")
    require(0 < rule.step < INFINITY and rule.limit > 0, "a positive step and limit")
    require(scratch.shape[0] > 0 and scratch.shape[1] >= scratch_size(job.length), "more scratch")
    cdef item_t* first_value = NULL
    job.squares = <char*>&squares[0, 0, 0]
    if flags is not None:
        job.flags = &flags[0, 0, 0]
    if values.shape[0]:
        first_value = &values[0, 0, 0, 0]
    cdef Py_ssize_t first, turn = job.lanes * items_per_turn(job.length * job.lanes)
    cdef int threads = scratch.shape[0]
    cdef Watch watch
    start_watch(&watch)
    for first in prange(0, job.lines, turn, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            spread_lines(job, rule, first_value, first, min(first + turn, job.lines),
                         &scratch[thread_number(), 0], &watch)
    finish_watch(&watch)
