# What the chords kernel does with one plane of a tile: load it, run the program on it, and store
# the output plane that this completes.

from libc.string cimport memset

from morphology3d._kernels.base.runtime cimport Watch, prefetch
from morphology3d._kernels.base.vector cimport (
    BLOCK, VECTOR, Vector, bits_t, key_t, load, pinned, raised, repeat, shifted_maximum, store,
)
from morphology3d._kernels.local.chord_tiles cimport ALIGNMENT, CACHE_LINE, Corner, Geometry
from morphology3d._kernels.local.rows cimport (
    CONSTANT, MAX_AXES, Coding, Volume, load_row, step_to, store_row,
)


cdef struct Table:  # a row of Code.tables in chord_program.py, which says what each field means
    Py_ssize_t first_row
    Py_ssize_t extra_rows
    Py_ssize_t sources


cdef struct Slice:  # a row of Code.slices
    Py_ssize_t extends
    Py_ssize_t sources
    Py_ssize_t delays


cdef struct Code:
    const Table* tables
    Py_ssize_t table_count
    const Py_ssize_t* levels
    Py_ssize_t level_count
    const Slice* slices
    Py_ssize_t slice_count
    const Py_ssize_t* delays
    Py_ssize_t lead
    Py_ssize_t inset


cdef struct Job:
    Volume image
    Volume out
    Coding coding
    Code code
    Geometry geometry
    const Py_ssize_t* shifts  # of each source, from buffer 0
    const Py_ssize_t* start
    Py_ssize_t padded[MAX_AXES]
    # The columns of a tile and its halo that are loaded row by row. The rest is a constant border.
    Py_ssize_t margin
    Py_ssize_t columns
    Watch watch


cdef struct Ahead:  # the rows that the next plane will read and write, as far as they are fetched
    const char* source
    const char* target
    Py_ssize_t left


cdef inline void find_margins(Job* job) noexcept nogil:
    """Where all tiles have the same constant border at both ends, their rows need not load it."""
    cdef const Geometry* g = &job.geometry
    cdef int axis = job.image.ndim - 1
    job.margin, job.columns = 0, g.tile.column + g.halo.column
    if g.tiles.column == 1 and job.coding.modes[axis] == CONSTANT:
        if -g.halo.column <= job.start[axis] <= 0:
            job.margin, job.columns = -job.start[axis], g.tile.column


cdef inline void load_plane(
    const Job* job, const char* plane, Corner corner, int lane, key_t* keys
) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef int axis = job.image.ndim - 2
    cdef Py_ssize_t row, top = corner.row + job.start[axis]
    cdef Py_ssize_t left = corner.column + job.start[axis + 1] + job.margin
    for row in range(g.tile.row + g.halo.row):
        load_row(
            keys + row * g.pitch + job.margin,
            step_to(plane, &job.image, &job.coding, axis, top + row),
            left,
            job.columns,
            &job.image,
            &job.coding,
            lane,
        )


cdef inline void mend_margins(const Job* job, bits_t* keys) noexcept nogil:
    """Write the border to all lanes between the rows, where loading bits spills over."""
    cdef const Geometry* g = &job.geometry
    cdef int border = 0xFF * ((job.coding.fill[0] != 0) != (job.coding.flip != 0))
    cdef Py_ssize_t row
    if job.columns < g.tile.column + g.halo.column:
        memset(keys, border, job.margin)
        for row in range(g.tile.row + g.halo.row):
            memset(keys + row * g.pitch + job.margin + job.columns, border, g.pitch - job.columns)


cdef inline void store_plane(
    const Job* job, char* target, Corner corner, int lane, key_t* keys
) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* shape = job.out.shape + job.out.ndim - 2
    cdef const Py_ssize_t* strides = job.out.strides + job.out.ndim - 2
    cdef Py_ssize_t row, columns = min(g.tile.column, shape[1] - corner.column)
    target += corner.row * strides[0] + corner.column * strides[1]
    for row in range(min(g.tile.row, shape[0] - corner.row)):
        store_row(
            target + row * strides[0], strides[1], keys + row * g.pitch, columns, &job.coding, lane
        )


cdef inline void run_program(
    const Job* job, Py_ssize_t now, Py_ssize_t newest, key_t* scratch, Ahead ahead
) noexcept nogil:
    """Add plane `now` of the tile to the ring, in which it opens the slot `newest`."""
    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* shifts = fill_tables(job, scratch + g.buffers)
    cdef Py_ssize_t stretch, at
    cdef const key_t* buffers = scratch + g.buffers
    for stretch in range(g.stretches):
        at = stretch * g.pitch
        while at < stretch * g.pitch + g.stretch:
            fetch_block(&ahead)
            if job.code.level_count:
                fill_levels(job, scratch + g.loaded + at, scratch + g.buffers)
            else:
                buffers = scratch + g.buffers + at
            add_slices(job, buffers, shifts, now, newest, scratch + g.ring + at)
            at += BLOCK * VECTOR // sizeof(key_t)


cdef inline void fetch_block(Ahead* ahead) noexcept nogil:
    cdef int _
    if ahead.left >= BLOCK * VECTOR:
        ahead.left -= BLOCK * VECTOR
        for _ in range(BLOCK * VECTOR // CACHE_LINE):
            prefetch(ahead.source)
            prefetch(ahead.target)
            ahead.source += CACHE_LINE
            ahead.target += CACHE_LINE


cdef inline const Py_ssize_t* fill_tables(const Job* job, key_t* buffers) noexcept nogil:
    """Take the running maxima along the rows of the whole plane. Return the slices' shifts."""
    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* shifts = job.shifts
    cdef Py_ssize_t i
    cdef Table table
    for i in range(job.code.table_count):
        table = job.code.tables[i]
        shifted_maximum(
            buffers + (i + 1) * g.buffer + table.first_row * g.pitch,
            buffers + shifts[0],
            buffers,
            shifts + 1,
            table.sources - 1,
            (g.tile.row + table.extra_rows) * g.pitch + ALIGNMENT,
        )
        shifts += table.sources
    return shifts


cdef inline void fill_levels(const Job* job, const key_t* top, key_t* levels) noexcept nogil:
    """Take the maxima across the rows, outwards from the middle one, for a block and its halo."""
    cdef const Geometry* g = &job.geometry
    cdef const key_t* middle = top + (g.halo.row >> 1) * g.pitch
    cdef Py_ssize_t lanes = VECTOR // sizeof(key_t), done = (BLOCK + 1) * lanes
    fill_strip(job, middle, levels, BLOCK + 1)
    while done < BLOCK * lanes + g.halo.column:
        fill_strip(job, middle + done, levels + done, 2)
        done += 2 * lanes


cdef inline void fill_strip(
    const Job* job, const key_t* middle, key_t* level, int vectors
) noexcept nogil:
    cdef Py_ssize_t lanes = VECTOR // sizeof(key_t), pitch = job.geometry.pitch, i, v, reach = 0
    cdef const key_t* above = middle
    cdef const key_t* below = middle
    cdef Vector[BLOCK + 1] best
    for v in range(vectors):
        best[v] = load(middle + v * lanes)
    for i in range(job.code.level_count):
        while reach < job.code.levels[i]:
            above, below = <key_t*>pinned(above - pitch), <key_t*>pinned(below + pitch)
            for v in range(vectors):
                best[v] = raised(raised(best[v], above + v * lanes), below + v * lanes)
            reach += 1
        for v in range(vectors):
            store(level + v * lanes, best[v])
        level += job.geometry.buffer


cdef inline void add_slices(
    const Job* job,
    const key_t* buffers,
    const Py_ssize_t* shifts,
    Py_ssize_t now,
    Py_ssize_t newest,
    key_t* ring,
) noexcept nogil:
    """Compute one block of each slice, in registers, and add it to the planes that it is for."""
    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* delays = job.code.delays
    cdef Py_ssize_t lanes = VECTOR // sizeof(key_t), i, k, v, slot
    cdef Vector[BLOCK] best
    cdef key_t* keys
    cdef Slice part
    for v in range(BLOCK):
        best[v] = repeat(0)  # never used, but compilers cannot tell that slice 0 extends none
    for i in range(job.code.slice_count):
        part = job.code.slices[i]
        if not part.extends:
            keys = <key_t*>pinned(buffers + shifts[0])
            for v in range(BLOCK):
                best[v] = load(keys + v * lanes)
        for k in range(1 - part.extends, part.sources):
            keys = <key_t*>pinned(buffers + shifts[k])
            for v in range(BLOCK):
                best[v] = raised(best[v], keys + v * lanes)
        for k in range(part.delays):
            if not 0 <= now - delays[k] < g.tile.plane:
                continue
            slot = newest - delays[k]
            keys = <key_t*>pinned(ring + (slot + g.halo.plane + 1 if slot < 0 else slot) * g.slot)
            if delays[k]:
                for v in range(BLOCK):
                    store(keys + v * lanes, raised(best[v], keys + v * lanes))
            else:  # the first to reach an output plane
                for v in range(BLOCK):
                    store(keys + v * lanes, best[v])
        shifts += part.sources
        delays += part.delays
