"""Flat erosion and dilation by any footprint, cut into chords along the last axis.

After Urbach and Wilkinson, "Efficient 2-D grayscale morphological transformations with arbitrary
flat structuring elements" (2008). A thread takes a tile and streams through its planes. It loads a
plane as one long row, runs a program of shifted maxima on it (`_engine/rows/chord_program.py`), and
adds the result of each slice of the footprint to a ring of output planes. The cost per voxel is
one vector load per chord that the program could not share. Eight tiles of a binary image go through
the program together, one in each bit of a key.
"""

from cython.parallel cimport prange
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from morphology3d._kernels.base.runtime cimport (
    CHECKED, Watch, finish_watch, interrupted, prefetch, start_watch, thread_number,
)
from morphology3d._kernels.base.vector cimport BLOCK, VECTOR, bits_t, key_t, shifted_maximum
from morphology3d._kernels.local.rows cimport (
    MAX_AXES, Coding, Volume, load_row, read_coding, step_to, store_row, volume_of,
)


cdef enum:
    STRETCH = 512  # bytes of keys between two rounds of prefetches: whole blocks


cdef struct Operation:  # a row of Layout.operations
    Py_ssize_t delay
    Py_ssize_t target
    Py_ssize_t length
    Py_ssize_t accumulate
    Py_ssize_t first
    Py_ssize_t count


cdef struct Corner:
    Py_ssize_t plane
    Py_ssize_t row
    Py_ssize_t column


cdef struct Geometry:  # Layout.geometry
    Corner tile
    Corner tiles
    Corner halo
    Py_ssize_t lead
    Py_ssize_t pitch
    Py_ssize_t loaded
    Py_ssize_t ring
    Py_ssize_t slot


cdef struct Ahead:  # the rows that the next plane will read and write, as far as they are fetched
    const char* source
    const char* target
    Py_ssize_t left


cdef struct Job:
    Volume image
    Volume out
    Coding coding
    Geometry geometry
    Py_ssize_t start[MAX_AXES]
    Py_ssize_t padded[MAX_AXES]
    const Operation* operations
    Py_ssize_t operation_count
    const Py_ssize_t* shifts
    Watch watch


def run(
    image,
    out,
    coding,
    tuple modes,
    const Py_ssize_t[::1] start,
    const Py_ssize_t[::1] padded,
    const Py_ssize_t[::1] geometry,
    const Py_ssize_t[:, ::1] operations,
    const Py_ssize_t[::1] shifts,
    uint8_t[:, ::1] scratch,
):
    """Run a program, on as many threads as `scratch` has rows. See `chord_tiles.Layout`."""
    cdef Job job
    cdef Py_ssize_t item, axis
    cdef int threads = scratch.shape[0]
    image, out = memoryview(image), memoryview(out)
    job.image, job.out = volume_of(image), volume_of(out)
    read_coding(&job.coding, coding, modes)
    for axis in range(job.image.ndim):
        job.start[axis], job.padded[axis] = start[axis], padded[axis]
    job.geometry = (<const Geometry*>&geometry[0])[0]
    job.operations = <const Operation*>&operations[0, 0]
    job.operation_count = operations.shape[0]
    job.shifts = &shifts[0]
    if CHECKED:
        check_program(&job, scratch.shape[1])

    cdef Corner tiles = job.geometry.tiles
    cdef Py_ssize_t items = tiles.plane * tiles.row * tiles.column
    if job.coding.width == 0:
        items = (items + 7) // 8
    start_watch(&job.watch)
    for item in prange(items, nogil=True, num_threads=threads, schedule="dynamic"):
        stream_any(&job, item, &scratch[thread_number(), 0])
    finish_watch(&job.watch)


cdef int check_program(const Job* job, Py_ssize_t size) except -1:
    cdef const Geometry* g = &job.geometry
    cdef Py_ssize_t i, k, width = max(job.coding.width, 1)
    cdef Py_ssize_t end = (size - BLOCK * VECTOR) // width
    cdef Operation op
    assert g.ring + (g.halo.plane + 1) * g.slot <= end
    for i in range(job.operation_count):
        op = job.operations[i]
        assert op.length <= g.slot if op.delay >= 0 else 0 <= op.target <= g.ring - op.length
        for k in range(op.first, op.first + op.count):
            assert 0 <= job.shifts[k] <= end - op.length
    return 0


cdef void stream_any(Job* job, Py_ssize_t item, uint8_t* scratch) noexcept nogil:
    if job.coding.width == 0:
        stream(job, item, <bits_t*>scratch)
    elif job.coding.width == 1:
        stream(job, item, scratch)
    elif job.coding.width == 2:
        stream(job, item, <int16_t*>scratch)
    elif job.coding.width == 4:
        stream(job, item, <int32_t*>scratch)
    else:
        stream(job, item, <int64_t*>scratch)


cdef void stream(Job* job, Py_ssize_t item, key_t* scratch) noexcept nogil:
    """Compute one tile, or eight of a binary image."""
    cdef const Geometry* g = &job.geometry
    cdef Corner[8] corners
    cdef const char* planes[8]
    cdef int lane, lanes = find_corners(g, item, 8 if key_t is bits_t else 1, corners)
    cdef Py_ssize_t now, done, depth = g.halo.plane + 1
    cdef Py_ssize_t used = (g.tile.row - 1) * g.pitch + g.tile.column
    cdef key_t* slot
    cdef bint matters
    for now in range(g.tile.plane + g.halo.plane):
        if interrupted(&job.watch):
            return
        matters = not job.coding.neutral
        for lane in range(lanes):
            planes[lane] = find_source(job, corners[lane].plane + g.lead + now)
            matters |= planes[lane] != NULL
        if matters:
            for lane in range(lanes):
                load_plane(job, planes[lane], corners[lane], lane, scratch + g.loaded)
            run_program(job, now, scratch, look_ahead(job, corners[0], now, lanes))
        else:  # the plane cannot win anywhere: only open the next output plane, with the border
            slot = scratch + g.ring + now % depth * g.slot
            load_row(slot, NULL, 0, used, &job.image, &job.coding, 0)
        done = now - g.halo.plane
        if done >= 0:
            slot = scratch + g.ring + done % depth * g.slot
            for lane in range(lanes):
                store_plane(job, done, corners[lane], lane, slot)


cdef int find_corners(const Geometry* g, Py_ssize_t item, int most, Corner* corners) noexcept nogil:
    """Fill in where the tiles of an item begin, and return how many it has."""
    cdef Py_ssize_t tile, across = g.tiles.row * g.tiles.column
    cdef int lane
    if most == 1:
        # Threads that run side by side take different planes, and so fault in different pages.
        item = item % g.tiles.plane * across + item // g.tiles.plane
    for lane in range(most):
        tile = item * most + lane
        if lane and tile == g.tiles.plane * across:
            return lane
        corners[lane].plane = tile // across * g.tile.plane
        corners[lane].row = tile % across // g.tiles.column * g.tile.row
        corners[lane].column = tile % g.tiles.column * g.tile.column
    return most


cdef inline const char* find_source(const Job* job, Py_ssize_t plane) noexcept nogil:
    """The image's plane with this number. Planes are counted through all padded leading axes."""
    cdef const char* voxel = job.image.data
    cdef int axis
    for axis in range(job.image.ndim - 3, 0, -1):
        voxel = step_to(
            voxel, &job.image, &job.coding, axis, plane % job.padded[axis] + job.start[axis]
        )
        plane //= job.padded[axis]
    return step_to(voxel, &job.image, &job.coding, 0, plane + job.start[0])


cdef inline char* find_target(const Job* job, Py_ssize_t plane) noexcept nogil:
    """The result's plane with this number, or NULL for one in the padding."""
    cdef char* voxel = job.out.data
    cdef int axis
    for axis in range(job.out.ndim - 3, -1, -1):
        if plane % job.padded[axis] >= job.out.shape[axis]:
            return NULL
        voxel += plane % job.padded[axis] * job.out.strides[axis]
        plane //= job.padded[axis]
    return NULL if plane else voxel


cdef void load_plane(
    const Job* job, const char* plane, Corner corner, int lane, key_t* keys
) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef int axis = job.image.ndim - 2
    cdef Py_ssize_t row, top = corner.row + job.start[axis]
    cdef Py_ssize_t left = corner.column + job.start[axis + 1]
    for row in range(g.tile.row + g.halo.row):
        load_row(
            keys + row * g.pitch,
            step_to(plane, &job.image, &job.coding, axis, top + row),
            left,
            g.tile.column + g.halo.column,
            &job.image,
            &job.coding,
            lane,
        )


cdef Ahead look_ahead(const Job* job, Corner corner, Py_ssize_t now, int lanes) noexcept nogil:
    """Find the memory to prefetch while this plane is computed, where it is in one piece.

    A short program takes about as long as the memory does, and should not wait for it in turn.
    """
    cdef const Geometry* g = &job.geometry
    cdef int axis = job.image.ndim - 2
    cdef Py_ssize_t row = g.tile.column * max(job.coding.width, 1)
    cdef const char* source = find_source(job, corner.plane + g.lead + now + 1)
    cdef const char* target = find_target(job, corner.plane + max(now - g.halo.plane, 0))
    if lanes > 1 or source == NULL or target == NULL:
        return Ahead(NULL, NULL, 0)
    if job.image.strides[axis] != row or job.out.strides[axis] != row:
        return Ahead(NULL, NULL, 0)
    return Ahead(
        source + corner.row * row,
        target + corner.row * row,
        min(g.tile.row, job.out.shape[axis] - corner.row) * row,
    )


cdef inline void fetch(Ahead* ahead, Py_ssize_t size) noexcept nogil:
    while size > 0 and ahead.left >= 64:
        prefetch(ahead.source)
        prefetch(ahead.target)
        ahead.source += 64
        ahead.target += 64
        ahead.left -= 64
        size -= 64


cdef void run_program(const Job* job, Py_ssize_t now, key_t* scratch, Ahead ahead) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef const Operation* op
    cdef const Py_ssize_t* shifts
    cdef key_t* target
    cdef Py_ssize_t i, done, stretch, slot, depth = g.halo.plane + 1, newest = now % depth
    for i in range(job.operation_count):
        op = &job.operations[i]
        if op.delay < 0:
            target = scratch + op.target
        elif 0 <= now - op.delay < g.tile.plane:
            slot = newest - op.delay
            target = scratch + g.ring + (slot + depth if slot < 0 else slot) * g.slot
        else:
            continue
        shifts = job.shifts + op.first
        done = 0
        while done < op.length:
            stretch = STRETCH // sizeof(key_t) if ahead.left >= 64 else op.length
            fetch(&ahead, STRETCH // job.operation_count + 1)
            shifted_maximum(
                target + done,
                done + (target if op.accumulate else scratch + shifts[0]),
                scratch + done,
                shifts + 1 - op.accumulate,
                op.count - 1 + op.accumulate,
                min(stretch, op.length - done),
            )
            done += stretch


cdef void store_plane(
    const Job* job, Py_ssize_t done, Corner corner, int lane, key_t* keys
) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* shape = job.out.shape + job.out.ndim - 2
    cdef const Py_ssize_t* strides = job.out.strides + job.out.ndim - 2
    cdef Py_ssize_t row, columns = min(g.tile.column, shape[1] - corner.column)
    cdef char* target = find_target(job, corner.plane + done)
    if target == NULL:
        return
    target += corner.row * strides[0] + corner.column * strides[1]
    for row in range(min(g.tile.row, shape[0] - corner.row)):
        store_row(
            target + row * strides[0], strides[1], keys + row * g.pitch, columns, &job.coding, lane
        )
