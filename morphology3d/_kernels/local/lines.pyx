"""Flat erosion and dilation by a sum of lines, at a cost that does not grow with their length.

After van Herk (1992), and Gil and Werman (1993); the 13 directions are those of Jensen et al.
(2019). A sheet is a stack of rows, each one step on from the last: along an axis, or along a
diagonal of two. Laid out in scratch as one long row, it holds lines in three directions across its
rows and one along them, and each is only a stride. One sweep over the volume serves all four.
"""

from cython.parallel cimport prange
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, start_watch, thread_number,
)
from morphology3d._kernels.base.vector cimport (
    BLOCK, VECTOR, Vector, bits_t, key_t, load, raised, shifted_maximum, store,
)
from morphology3d._kernels.local.rows cimport (
    MAX_AXES, Coding, Volume, check_types, load_row, prefetch_row, read_coding, step_to, store_row,
    volume_of,
)


cdef enum:
    FAN = 4  # a line grows by this factor in each round of shifted maxima
    STRIP = 4  # vectors that go down the rows together
    AHEAD = 4  # rows between a prefetch and its use
    SHORT = 16  # up to this length, two rounds of shifted maxima beat the recurrence


cdef struct Geometry:  # sweeps.Layout.geometry
    Py_ssize_t slope
    Py_ssize_t tile_rows
    Py_ssize_t tile_columns
    Py_ssize_t halo_rows
    Py_ssize_t halo_columns
    Py_ssize_t left
    Py_ssize_t pitch


cdef struct Job:
    Volume image
    Volume out
    Coding coding
    Geometry geometry
    Py_ssize_t origin[MAX_AXES]
    const Py_ssize_t* lines
    Py_ssize_t line_count
    Py_ssize_t sheets
    Py_ssize_t row_tiles
    Py_ssize_t column_tiles


def sweep(
    image,
    out,
    coding,
    const Py_ssize_t[::1] origin,
    const Py_ssize_t[::1] geometry,
    const Py_ssize_t[:, ::1] lines,
    uint8_t[:, ::1] scratch,
):
    """Apply `lines`, rows of (stride, voxels), to every sheet of arrays of shape (..., z, y, x).

    A sheet's rows step by 1 in z and by the slope in y. The first key loaded for `out[index]` is
    `image[index + origin]`. `out` may be the memory of those very rows, unless tiles have halos.
    """
    cdef Job job
    cdef Watch watch
    cdef Py_ssize_t item, items, axis
    cdef int threads = scratch.shape[0]
    read_coding(&job.coding, coding)
    check_types(image, out, &job.coding)
    image, out = memoryview(image), memoryview(out)
    job.image, job.out = volume_of(image), volume_of(out)
    if out.readonly or not (image.nbytes and out.nbytes):
        raise ValueError("out must be writeable, and neither it nor image empty")
    if not 3 <= job.image.ndim == job.out.ndim == len(coding.modes) == origin.shape[0]:
        raise ValueError("image, out, modes and origin must have the same axes, three or more")
    if geometry.shape[0] * sizeof(Py_ssize_t) != sizeof(Geometry) or lines.shape[1] != 2:
        raise ValueError("geometry or lines has the wrong number of fields")
    for axis in range(job.image.ndim):
        job.origin[axis] = origin[axis]
    job.geometry = (<const Geometry*>&geometry[0])[0]
    job.lines, job.line_count = &lines[0, 0], lines.shape[0]
    check_sheet(&job, scratch.shape[1] if threads else 0)

    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* shape = job.out.shape + job.out.ndim - 3
    job.sheets = shape[1] + (min(shape[0], g.tile_rows) - 1 if g.slope else 0)
    job.row_tiles = (shape[0] + g.tile_rows - 1) // g.tile_rows
    job.column_tiles = (shape[2] + g.tile_columns - 1) // g.tile_columns
    items = job.sheets * job.row_tiles * job.column_tiles
    for axis in range(job.out.ndim - 3):
        items *= job.out.shape[axis]

    start_watch(&watch)
    # Long stretches of neighbouring sheets keep each thread to its own pages and cache lines.
    for item in prange(
        items,
        nogil=True,
        num_threads=threads,
        schedule="dynamic",
        chunksize=min(max(items // (8 * threads), 1), 64),
    ):
        if not interrupted(&watch):
            sweep_any(&job, item, &scratch[thread_number(), 0])
    finish_watch(&watch)


cdef int check_sheet(const Job* job, Py_ssize_t room) except -1:
    """Refuse a sheet that exceeds `room` bytes, and lines that reach beyond its halo."""
    cdef const Geometry* g = &job.geometry
    cdef Py_ssize_t line, stride, voxels
    cdef double reach = 0, rows = <double>g.tile_rows + g.halo_rows  # doubles cannot overflow
    if not (
        -1 <= g.slope <= 1
        and min(g.tile_rows, g.tile_columns) >= 1
        and g.halo_rows >= 0
        and 0 <= g.left <= g.halo_columns
        and <double>g.tile_columns + g.halo_columns <= g.pitch
    ):
        raise ValueError("geometry describes no sheet")
    if rows * g.pitch * max(job.coding.width, 1) + 2 * BLOCK * VECTOR > room:
        raise ValueError("scratch is too small for a sheet")
    for line in range(job.line_count):
        stride, voxels = job.lines[2 * line], job.lines[2 * line + 1]
        reach += stride * (voxels - 1.0)
        if stride < 0 or voxels < 1 or reach > <double>g.halo_rows * g.pitch + g.halo_columns:
            raise ValueError("lines must stay within the halo")
    return 0


cdef void sweep_any(const Job* job, Py_ssize_t item, uint8_t* scratch) noexcept nogil:
    if job.coding.width == 0:
        sweep_tile(job, item, <bits_t*>scratch)
    elif job.coding.width == 1:
        sweep_tile(job, item, scratch)
    elif job.coding.width == 2:
        sweep_tile(job, item, <int16_t*>scratch)
    elif job.coding.width == 4:
        sweep_tile(job, item, <int32_t*>scratch)
    else:
        sweep_tile(job, item, <int64_t*>scratch)


cdef struct Tile:
    const char* source  # the 3-D block of the image, or NULL in the constant border
    char* target
    Py_ssize_t z
    Py_ssize_t y
    Py_ssize_t x
    Py_ssize_t rows
    Py_ssize_t columns


cdef Tile find_tile(const Job* job, Py_ssize_t item) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef const Py_ssize_t* shape = job.out.shape + job.out.ndim - 3
    cdef Py_ssize_t sheet, index, skipped
    cdef int axis
    cdef Tile tile
    tile.x, item = item % job.column_tiles * g.tile_columns, item // job.column_tiles
    sheet, item = item % job.sheets, item // job.sheets
    tile.z, item = item % job.row_tiles * g.tile_rows, item // job.row_tiles
    tile.columns = min(g.tile_columns, shape[2] - tile.x)
    tile.rows = min(g.tile_rows, shape[0] - tile.z)
    tile.y = sheet
    if g.slope:  # the sheets beyond the first shape[1] enter through the side
        skipped = max(sheet - shape[1] + 1, 0)
        sheet -= skipped
        tile.z += skipped
        tile.y = sheet if g.slope < 0 else shape[1] - 1 - sheet
        tile.rows = min(tile.rows - skipped, sheet + 1)

    tile.source, tile.target = job.image.data, job.out.data
    for axis in range(job.out.ndim - 4, -1, -1):
        index, item = item % job.out.shape[axis], item // job.out.shape[axis]
        tile.source = step_to(tile.source, &job.image, &job.coding, axis, index + job.origin[axis])
        tile.target += index * job.out.strides[axis]
    return tile


cdef void sweep_tile(const Job* job, Py_ssize_t item, key_t* keys) noexcept nogil:
    cdef const Geometry* g = &job.geometry
    cdef Tile tile = find_tile(job, item)
    cdef int z = job.out.ndim - 3, y = z + 1, x = z + 2
    cdef const Py_ssize_t* strides = job.out.strides
    cdef Py_ssize_t row, line, stride, voxels
    cdef Py_ssize_t valid = (tile.rows + g.halo_rows) * g.pitch
    cdef Py_ssize_t size = tile.columns * sizeof(key_t)
    cdef Py_ssize_t apart = job.image.strides[z] + g.slope * job.image.strides[y]
    cdef const char* source
    if tile.rows <= 0:
        return
    if apart == size:  # the rows follow one another
        apart = 0

    for row in range(tile.rows + g.halo_rows):
        source = step_to(tile.source, &job.image, &job.coding, z, tile.z + job.origin[z] + row)
        source = step_to(source, &job.image, &job.coding, y, tile.y + job.origin[y] + row * g.slope)
        if apart and source != NULL and row + AHEAD < tile.rows:
            prefetch_row(source + AHEAD * apart + tile.x * job.image.strides[x], size)
        load_row(
            keys + row * g.pitch,
            source,
            tile.x + job.origin[x],
            tile.columns + g.halo_columns,
            &job.image,
            &job.coding,
            0,
        )

    for line in range(job.line_count):
        stride, voxels = job.lines[2 * line], job.lines[2 * line + 1]
        if voxels <= SHORT or stride * <Py_ssize_t>sizeof(key_t) < STRIP * VECTOR:
            grow_line(keys, valid, stride, voxels)
        else:
            slide_line(keys, valid, stride, voxels)
        valid -= (voxels - 1) * stride

    for row in range(tile.rows):
        store_row(
            tile.target
            + (tile.z + row) * strides[z]
            + (tile.y + row * g.slope) * strides[y]
            + tile.x * strides[x],
            strides[x],
            keys + row * g.pitch + g.left,
            tile.columns,
            &job.coding,
            0,
        )


cdef void grow_line(
    key_t* keys, Py_ssize_t valid, Py_ssize_t stride, Py_ssize_t voxels
) noexcept nogil:
    """keys[i] = the maximum of keys[i + k * stride] for k < voxels, in log(voxels) rounds."""
    cdef Py_ssize_t[FAN] shifts
    cdef Py_ssize_t k, count, grown, have = 1
    while have < voxels:
        # One more source in the last round is cheaper than another round.
        grown = voxels if voxels <= (FAN + 1) * have else FAN * have
        count = (grown - 1) // have
        for k in range(count):
            shifts[k] = min((k + 1) * have, grown - have) * stride
        have = grown
        shifted_maximum(keys, keys, keys, shifts, count, valid - (have - 1) * stride)


cdef void slide_line(
    key_t* keys, Py_ssize_t valid, Py_ssize_t stride, Py_ssize_t voxels
) noexcept nogil:
    """The result of `grow_line` in three maxima per key, on the keys seen as rows of `stride`.

    In blocks of `voxels` rows, a window is the rest of its own block and the start of the next.
    """
    cdef Py_ssize_t strip = STRIP * VECTOR // sizeof(key_t), column, at, rows
    cdef Py_ssize_t block = 0, wanted = valid - (voxels - 1) * stride
    while block < wanted:
        # The last strip overlaps the one before, which is harmless: both stages are idempotent.
        for column in range((stride + strip - 1) // strip):
            at = block + min(column * strip, stride - strip)
            if at < wanted:
                take_rest_of_block(keys + at, stride, voxels)
        for column in range((stride + strip - 1) // strip):
            at = block + min(column * strip, stride - strip)
            rows = min(voxels, (wanted - at - 1) // stride + 1)
            add_start_of_next(keys + at, stride, voxels, rows)
        block += voxels * stride


cdef inline void take_rest_of_block(
    key_t* top, Py_ssize_t stride, Py_ssize_t voxels
) noexcept nogil:
    cdef Py_ssize_t lanes = VECTOR // sizeof(key_t), v
    cdef key_t* row = top + (voxels - 1) * stride
    cdef Vector[STRIP] best
    for v in range(STRIP):
        best[v] = load(row + v * lanes)
    while row != top:
        row -= stride
        for v in range(STRIP):
            best[v] = raised(best[v], row + v * lanes)
        for v in range(STRIP):
            store(row + v * lanes, best[v])


cdef inline void add_start_of_next(
    key_t* row, Py_ssize_t stride, Py_ssize_t voxels, Py_ssize_t rows
) noexcept nogil:
    cdef Py_ssize_t lanes = VECTOR // sizeof(key_t), ahead = (voxels - 1) * stride, _, v
    cdef Vector[STRIP] best
    if rows < 2:
        return
    for v in range(STRIP):
        best[v] = load(row + stride + ahead + v * lanes)
    for _ in range(1, rows):
        row += stride
        for v in range(STRIP):
            best[v] = raised(best[v], row + ahead + v * lanes)
            store(row + v * lanes, raised(best[v], row + v * lanes))
