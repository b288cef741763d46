"""Flat erosion and dilation by any footprint, cut into chords.

After Urbach and Wilkinson, "Efficient 2-D grayscale morphological transformations with arbitrary
flat structuring elements" (2008). A thread takes a tile and streams through its planes. It loads a
plane as one long row, runs a program of shifted maxima on it (`chord_program.py` in the engine),
and adds the result of each slice of the footprint to a ring of output planes. The cost per voxel is
one vector load per chord that the program could not share. Eight tiles of a binary image go through
the program together, one in each bit of a key.
"""

import numpy as np

from cpython.buffer cimport PyBUF_STRIDED, PyBUF_STRIDED_RO, PyBuffer_Release, PyObject_GetBuffer
from cython.parallel cimport prange
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uintptr_t

from morphology3d._kernels.base.runtime cimport (
    finish_watch, interrupted, start_watch, thread_number,
)
from morphology3d._kernels.base.vector cimport bits_t, key_t
from morphology3d._kernels.local.chord_planes cimport (
    Ahead, Code, Job, Slice, Table, find_margins, load_plane, mend_margins, run_program,
    store_plane,
)
from morphology3d._kernels.local.chord_tiles cimport (
    ALIGNMENT, CACHE_LINE, Corner, Geometry, Work, best_tiling, lay_out, parts, rounded_up,
)
from morphology3d._kernels.local.rows cimport (
    CONSTANT, MAX_AXES, Mode, Volume, check_types, load_row, read_coding, step_to,
)

cdef object empty = np.empty
cdef object BYTE = np.dtype(np.uint8)


cdef struct Arranged:  # an array as (leading axes..., rows, columns)
    char* data
    Py_ssize_t itemsize
    Py_ssize_t shape[MAX_AXES]
    Py_ssize_t strides[MAX_AXES]


cdef class Program:
    """The `chord_program.Code` of a footprint, checked once, for images of any shape.

    The kernel sees an image of `ndim` axes transposed by `axes`; any of those beyond its own are
    new, and of length 1. `start` and `sides` give the footprint's box in that order.
    """

    cdef int ndim, rank
    cdef Py_ssize_t[MAX_AXES] axes, start, sides
    cdef const Py_ssize_t[:, ::1] tables, slices, sources
    cdef const Py_ssize_t[::1] levels, delays
    cdef Code code
    cdef Work work

    def __cinit__(self, code, int ndim, tuple axes, tuple start, tuple sides, bint skips):
        cdef int axis
        self.ndim, self.rank = ndim, len(axes)
        if not max(ndim, 3) <= self.rank <= MAX_AXES or sorted(axes) != list(range(self.rank)):
            raise ValueError("axes must be a permutation of the image's axes, and of three or more")
        if not len(start) == len(sides) == self.rank or min(sides) < 1:
            raise ValueError("start and sides must have an item for each axis, and no side be 0")
        for axis in range(self.rank):
            self.axes[axis], self.start[axis] = axes[axis], start[axis]
            self.sides[axis] = sides[axis]
        self.tables, self.levels, self.slices = code.tables, code.levels, code.slices
        self.sources, self.delays = code.sources, code.delays
        if not self.tables.shape[1] == self.slices.shape[1] == self.sources.shape[1] == 3:
            raise ValueError("tables, slices and sources must have three columns")
        if not (self.slices.shape[0] and self.delays.shape[0]):
            raise ValueError("code must have a slice and a delay")
        self.code.slices, self.code.delays = <const Slice*>&self.slices[0, 0], &self.delays[0]
        self.code.slice_count = self.slices.shape[0]
        self.code.table_count, self.code.level_count = self.tables.shape[0], self.levels.shape[0]
        if self.code.table_count:
            self.code.tables = <const Table*>&self.tables[0, 0]
        if self.code.level_count:
            self.code.levels = &self.levels[0]
        self.code.lead, self.code.inset = code.lead, code.inset
        self.work.halo = Corner(code.depth - 1, sides[self.rank - 2] - 1, sides[self.rank - 1] - 1)
        self.work.skips = skips
        if not self.is_sound():
            raise ValueError("code reads or writes beyond its buffers")
        self.count_work()

    cdef bint is_sound(self) noexcept:
        """Whether every index of the code stays within what `lay_out` makes room for."""
        cdef const Code* code = &self.code
        cdef Corner halo = self.work.halo
        cdef Py_ssize_t i, read = 0, delays = 0
        cdef bint sound = 0 <= code.inset < ALIGNMENT and not code.table_count * code.level_count
        for i in range(code.level_count):
            sound &= 0 <= code.levels[i] <= halo.row >> 1
        for i in range(code.table_count):
            sound &= 0 <= code.tables[i].extra_rows <= halo.row
            sound &= 0 <= code.tables[i].first_row <= halo.row - code.tables[i].extra_rows
            sound &= self.reads_within(&read, code.tables[i].sources, code.tables[i].extra_rows)
        for i in range(code.slice_count):
            sound &= 0 <= code.slices[i].extends <= (i > 0)
            sound &= self.reads_within(&read, code.slices[i].sources, 0)
            sound &= 0 <= code.slices[i].delays <= self.delays.shape[0] - delays
            delays += code.slices[i].delays if sound else 0
        for i in range(delays):
            sound &= 0 <= code.delays[i] <= halo.plane
        return sound and delays > 0 and read == self.sources.shape[0]

    cdef bint reads_within(self, Py_ssize_t* read, Py_ssize_t count, Py_ssize_t rows) noexcept:
        """Check the next `count` sources, each read for `rows` more rows than a tile has."""
        cdef Py_ssize_t k, buffers = self.code.level_count or self.code.table_count + 1
        cdef Py_ssize_t lowest = 0 if self.code.level_count else self.work.halo.row - rows
        if not 1 <= count <= self.sources.shape[0] - read[0]:
            return False
        read[0] += count
        for k in range(read[0] - count, read[0]):
            if not (
                0 <= self.sources[k, 0] < buffers
                and 0 <= self.sources[k, 1] <= lowest
                and -ALIGNMENT < self.sources[k, 2] < self.work.halo.column + ALIGNMENT
            ):
                return False
        return True

    cdef void count_work(self) noexcept:
        cdef Work* work = &self.work
        cdef Py_ssize_t i
        work.tables, work.levels = self.code.table_count, self.code.level_count
        work.slices, work.delays = self.code.slice_count, self.delays.shape[0]
        work.chords = self.sources.shape[0]
        for i in range(work.tables):
            work.chords -= self.code.tables[i].sources
            work.table_loads += self.code.tables[i].sources + 1.5
            work.halo_loads += (self.code.tables[i].sources + 1.5) * self.code.tables[i].extra_rows

    cdef int arrange(self, Arranged* result, object array, int flags) except -1:
        """Describe an array that the caller keeps alive."""
        cdef Py_buffer view
        cdef int axis, ndim
        cdef bint is_new
        PyObject_GetBuffer(array, &view, flags)
        result.data, result.itemsize = <char*>view.buf, view.itemsize
        ndim = view.ndim if view.len else -1
        for axis in range(self.rank):
            is_new = self.axes[axis] >= ndim
            result.shape[axis] = 1 if is_new else view.shape[self.axes[axis]]
            result.strides[axis] = 0 if is_new else view.strides[self.axes[axis]]
        PyBuffer_Release(&view)
        if ndim != self.ndim:
            raise ValueError(f"image and out must have {self.ndim} axes, and not be empty")
        return 0

    cdef Work work_on(self, const Arranged* image, int width, double slowdown) noexcept:
        cdef Work work = self.work
        cdef int axis, rows = self.rank - 2
        work.extent = Corner(image.shape[0], image.shape[rows], image.shape[rows + 1])
        for axis in range(1, rows):  # planes are counted through all padded leading axes
            work.extent.plane = (work.extent.plane - 1) * (image.shape[axis] + self.sides[axis] - 1)
            work.extent.plane += image.shape[axis]
        work.size, work.lanes = max(width, 1), 1 if width else 8
        work.stride, work.slowdown = abs(image.strides[rows + 1]), slowdown
        return work

    def loads(self, image, int width, double slowdown):
        """Return the modelled cost on one thread, if a maximum takes `slowdown` loads."""
        cdef Arranged source
        self.arrange(&source, image, PyBUF_STRIDED_RO)
        if max(width, 1) != source.itemsize or source.itemsize > 8:
            raise TypeError(f"image must have {max(width, 1)} bytes a voxel, and at most 8")
        cdef Work work = self.work_on(&source, width, slowdown)
        return best_tiling(&work, 1).loads

    def run(self, image, out, coding, double slowdown, int threads, tuple tile=None):
        """Write the result to `out`. `tile` overrides the model's (planes, rows, columns)."""
        cdef Job job
        cdef Arranged source, target
        cdef Mode[MAX_AXES] given
        cdef int axis
        read_coding(&job.coding, coding)
        check_types(image, out, &job.coding)
        self.arrange(&source, image, PyBUF_STRIDED_RO)
        self.arrange(&target, out, PyBUF_STRIDED)
        if len(coding.modes) != self.ndim or threads < 1:
            raise ValueError("modes must have an item for each axis, and threads be positive")
        for axis in range(self.ndim):
            given[axis] = job.coding.modes[axis]
        for axis in range(self.rank):
            if target.shape[axis] != source.shape[axis]:
                raise ValueError(f"out has shape {out.shape}; pass the image's, {image.shape}")
            job.coding.modes[axis] = CONSTANT
            if self.axes[axis] < self.ndim:
                job.coding.modes[axis] = given[self.axes[axis]]
            job.padded[axis] = source.shape[axis] + self.sides[axis] - 1
        job.image = Volume(source.data, self.rank, &source.shape[0], &source.strides[0])
        job.out = Volume(target.data, self.rank, &target.shape[0], &target.strides[0])
        job.code, job.start = self.code, self.start

        cdef Work work = self.work_on(&source, job.coding.width, slowdown)
        job.geometry = lay_out(&work, choose_tile(&work, threads, tile))
        find_margins(&job)
        self.run_tiles(&job, &work, threads)

    cdef int run_tiles(self, Job* job, const Work* work, int threads) except -1:
        """Get memory for the sources' shifts and for each thread, and share out the tiles."""
        cdef const Geometry* g = &job.geometry
        cdef Py_ssize_t k, item, count = self.sources.shape[0]
        cdef Py_ssize_t items = parts(g.tiles.plane * g.tiles.row * g.tiles.column, work.lanes)
        cdef Py_ssize_t share = rounded_up(g.end * work.size, CACHE_LINE)
        threads = min(threads, items)
        memory = empty(<object>share * threads + (count * sizeof(Py_ssize_t) + CACHE_LINE), BYTE)
        cdef uint8_t* scratch = first_cache_line(memory)
        cdef Py_ssize_t* shifts = <Py_ssize_t*>(scratch + threads * share)
        for k in range(count):
            shifts[k] = self.sources[k, 0] * g.buffer + self.sources[k, 1] * g.pitch
            shifts[k] += self.sources[k, 2]
        job.shifts = shifts

        start_watch(&job.watch)
        if threads == 1:  # starting a team of one takes as long as a small image does
            with nogil:
                for item in range(items):
                    stream_any(job, item, scratch)
        else:
            for item in prange(items, nogil=True, num_threads=threads, schedule="dynamic"):
                stream_any(job, item, scratch + thread_number() * share)
        return finish_watch(&job.watch)


cdef Corner choose_tile(const Work* work, int threads, tuple given) except *:
    cdef Corner tile, extent = work.extent, halo = work.halo
    if given is None:
        tile = best_tiling(work, threads).tile
    else:
        tile.plane, tile.row, tile.column = given
    if not (
        0 < tile.plane <= extent.plane and 0 < tile.row <= extent.row
        and 0 < tile.column <= extent.column
    ):
        raise ValueError("tile must lie within the image")
    # This keeps every position in the scratch space far from overflow.
    cdef double plane = (<double>tile.row + halo.row) * (<double>tile.column + halo.column)
    if (plane + 1024) * (2.0 + halo.plane + work.tables + work.levels) > 2.0**50:
        raise MemoryError("the footprint needs more scratch space than any machine has")
    return tile


cdef uint8_t* first_cache_line(object memory) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(memory, &view, PyBUF_STRIDED)
    cdef uint8_t* first = <uint8_t*>view.buf
    PyBuffer_Release(&view)
    return first + (0 - <uintptr_t>first) % CACHE_LINE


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
    cdef char* target
    cdef int lane, lanes = find_corners(g, item, 8 if key_t is bits_t else 1, corners)
    cdef Py_ssize_t now, newest = 0, used = (g.tile.row - 1) * g.pitch + g.tile.column
    cdef key_t* loaded = scratch + g.loaded + job.code.inset
    cdef key_t* ring = scratch + g.ring
    cdef bint matters
    fill_with_border(job, loaded, (g.tile.row + g.halo.row) * g.pitch)
    for now in range(g.tile.plane + g.halo.plane):
        if interrupted(&job.watch):
            return
        matters = not job.coding.neutral
        for lane in range(lanes):
            planes[lane] = find_source(job, corners[lane].plane + job.code.lead + now)
            matters |= planes[lane] != NULL
        if matters:
            for lane in range(lanes):
                load_plane(job, planes[lane], corners[lane], lane, loaded)
            if key_t is bits_t:
                mend_margins(job, loaded)
            run_program(job, now, newest, scratch, look_ahead(job, corners[0], now, lanes))
        else:  # the plane cannot win anywhere: only open the next output plane
            fill_with_border(job, ring + newest * g.slot, used)
        newest = newest + 1 if newest < g.halo.plane else 0  # the oldest, until the next plane
        if now >= g.halo.plane:
            for lane in range(lanes):
                target = find_target(job, corners[lane].plane + now - g.halo.plane)
                if target != NULL:
                    store_plane(job, target, corners[lane], lane, ring + newest * g.slot)


cdef void fill_with_border(const Job* job, key_t* keys, Py_ssize_t count) noexcept nogil:
    load_row(keys, NULL, 0, count, &job.image, &job.coding, 0)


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
    for axis in range(job.out.ndim - 3, 0, -1):
        if plane % job.padded[axis] >= job.out.shape[axis]:
            return NULL
        voxel += plane % job.padded[axis] * job.out.strides[axis]
        plane //= job.padded[axis]
    return voxel + plane * job.out.strides[0] if plane < job.out.shape[0] else NULL


cdef Ahead look_ahead(const Job* job, Corner corner, Py_ssize_t now, int lanes) noexcept nogil:
    """Find the memory to prefetch while this plane is computed, where it is in one piece.

    A short program takes about as long as the memory does, and should not wait for it in turn.
    """
    cdef const Geometry* g = &job.geometry
    cdef int axis = job.image.ndim - 2
    cdef Py_ssize_t row = g.tile.column * max(job.coding.width, 1)
    cdef const char* source = find_source(job, corner.plane + job.code.lead + now + 1)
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
