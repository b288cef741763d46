"""Sums over the voxels of each label, run by run, into a hash table for each thread.

Surface and Euler number need only know which of a voxel's 13 earlier neighbours have its label.
That is a code of 13 bits: three for each of the four earlier rows, which slide along a run, and
one for the voxel before. The engine's table turns a code into eight tallies of a byte each.
The cost is O(voxels), whatever the number and the values of the labels.
"""

from cython.parallel cimport prange
from libc.math cimport copysign, fabs, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, highest_bit, interrupted, interrupted_at, start_watch, thread_number,
)
from morphology3d._kernels.base.widths cimport Items, get, unsigned_t as label_t
from morphology3d._kernels.segmentation.label_sums cimport (
    TALLIES, Record, absorb, add_values, begin, covariance, mean_and_deviation, pair,
)
from morphology3d._kernels.segmentation.wide_integers cimport (
    huge, increase, increase_by_product, rounded, wide,
)

import numpy as np

cdef enum:
    LONGEST_RUN = 63  # a voxel adds at most 4 to the byte of a tally
    BATCH = 1 << 16  # voxels between two looks at the clock
    CODES = 1 << 13
    EARLIER_ROWS = 4
    OLDER_BITS = 0b011011011011  # of each row's three, those that stay when the code slides on

RECORD_BYTES = sizeof(Record)

cdef struct Block:
    const char* labels
    Py_ssize_t[3] shape
    Py_ssize_t[3] strides
    Py_ssize_t[3] start  # of the voxels to be summed; the others are the halo
    Py_ssize_t[3] sides
    int64_t[3] origin  # where index 0 is in the whole image
    int[3] axes  # of the whole image
    const uint64_t* tallies
    const char* values  # at `start`; NULL without an intensity image
    Py_ssize_t[3] value_strides
    Py_ssize_t itemsize
    int kind

# Open addressing, at most half full.
cdef struct Table:
    Record* records
    Py_ssize_t count
    Py_ssize_t capacity
    Py_ssize_t* slots  # the number of a record, from 1
    int slot_bits

cdef struct Row:
    Py_ssize_t z
    Py_ssize_t y
    const char* labels
    const char* earlier[EARLIER_ROWS]  # the row itself, in place of one that is outside
    int inside  # the bits of the code that count


cdef inline Record* record_of(Table* table, uint64_t label) noexcept nogil:
    """Find the record, or begin it. NULL if there is no room."""
    cdef uint64_t slot = label * 0x9E3779B97F4A7C15ULL >> (64 - table.slot_bits)
    while table.slots[slot]:
        if table.records[table.slots[slot] - 1].label == label:
            return &table.records[table.slots[slot] - 1]
        slot = (slot + 1) & ((<uint64_t>1 << table.slot_bits) - 1)
    if table.count == table.capacity:
        return NULL
    begin(&table.records[table.count], label)
    table.count += 1
    table.slots[slot] = table.count
    return &table.records[table.count - 1]


cdef inline Row row_at(const Block* block, Py_ssize_t z, Py_ssize_t y) noexcept nogil:
    """The earlier rows are those at y - 1, y and y + 1 in the plane before, and the row before."""
    cdef Row row
    cdef int k, dz, dy
    row.z, row.y, row.inside = z, y, 0
    row.labels = block.labels + z * block.strides[0] + y * block.strides[1]
    for k in range(EARLIER_ROWS):
        dz, dy = k // 3 - 1, k % 3 - 1
        row.earlier[k] = row.labels
        if z + dz >= 0 and 0 <= y + dy < block.shape[1]:
            row.earlier[k] += dz * block.strides[0] + dy * block.strides[1]
            row.inside |= 7 << 3 * k
    return row


cdef inline int matches(const Row* row, Py_ssize_t offset, label_t label) noexcept nogil:
    """The newest bit of each earlier row."""
    cdef int k, bits = 0
    for k in range(EARLIER_ROWS):
        bits |= <int>((<const label_t*>(row.earlier[k] + offset))[0] == label) << 3 * k
    return bits


cdef inline uint64_t tally_run(
    const Block* block, const Row* row, Py_ssize_t first, Py_ssize_t stop, label_t label
) noexcept nogil:
    cdef Py_ssize_t x, step = block.strides[2]
    cdef int code = matches(row, first * step, label), before = 0
    cdef uint64_t total = 0
    if first > 0:
        code |= matches(row, (first - 1) * step, label) << 1
        before = (<const label_t*>(row.labels + (first - 1) * step))[0] == label
    for x in range(first + 1, stop + 1):
        code = (code & OLDER_BITS) << 1
        if x < block.shape[2]:
            code |= matches(row, x * step, label)
        total += block.tallies[code & row.inside | before << 3 * EARLIER_ROWS]
        before = 1
    return total


cdef inline void add_run(
    Record* record, const Block* block, const Row* row, int64_t first, int64_t n, uint64_t tallies
) noexcept nogil:
    """Add the count, the tallies, the extent and the moments of a run of `n` voxels."""
    cdef int64_t[3] at = [
        block.origin[0] + row.z, block.origin[1] + row.y, block.origin[2] + first
    ]
    cdef int64_t total, steps = n * (n - 1) // 2
    cdef int i, j, axis
    record.count += n
    for i in range(TALLIES):
        record.tallies[i] += tallies >> 8 * i & 0xFF
    for i in range(3):
        axis = block.axes[i]
        record.start[axis] = min(record.start[axis], at[i])
        record.stop[axis] = max(record.stop[axis], at[i] + (n if i == 2 else 1))
        total = n * at[i] + (steps if i == 2 else 0)
        increase(&record.position.sums[axis], wide(total))
        for j in range(i + 1):
            increase_by_product(&record.position.products[pair(axis, block.axes[j])], at[j], total)
    # The sum of x * x still lacks that of (x - at[2]) * x.
    total = steps * at[2] + steps * (2 * n - 1) // 3
    increase(&record.position.products[block.axes[2]], wide(total))


cdef inline double value_at(const char* at, int kind, Py_ssize_t itemsize) noexcept nogil:
    if kind == c"f":
        return (<const float*>at)[0] if itemsize == 4 else (<const double*>at)[0]
    cdef uint64_t bits = get(Items(<uint8_t*>at, itemsize), 0)
    cdef int spare = 64 - 8 * itemsize
    return <double>(<int64_t>(bits << spare) >> spare) if kind == c"i" else <double>bits


cdef void add_intensities(
    Record* record, const Block* block, const Row* row, Py_ssize_t first, int n
) noexcept nogil:
    cdef double[LONGEST_RUN] values
    cdef const char* at = block.values + (
        (row.z - block.start[0]) * block.value_strides[0]
        + (row.y - block.start[1]) * block.value_strides[1]
        + (first - block.start[2]) * block.value_strides[2]
    )
    cdef int k
    for k in range(n):
        values[k] = value_at(at + k * block.value_strides[2], block.kind, block.itemsize)
    add_values(record, values, n)


cdef inline Py_ssize_t skip_background(
    const label_t* labels, Py_ssize_t step, Py_ssize_t x, Py_ssize_t stop
) noexcept nogil:
    cdef Py_ssize_t lanes = 16 // sizeof(label_t)
    cdef uint64_t[2] words
    while step == sizeof(label_t) and x + lanes <= stop:
        memcpy(words, labels + x, 16)
        if words[0] | words[1]:
            break
        x += lanes
    while x < stop and not (<const label_t*>(<const char*>labels + x * step))[0]:
        x += 1
    return x


cdef inline Py_ssize_t scan_row(
    const Block* block, Table* table, const Row* row, const label_t* labels, Py_ssize_t x,
    Py_ssize_t stop,
) noexcept nogil:
    """Add the runs from `x` on. Return `stop`, or the voxel for which the table had no room."""
    cdef Py_ssize_t end, limit, step = block.strides[2]
    cdef label_t label
    cdef Record* record
    while True:
        x = skip_background(labels, step, x, stop)
        if x == stop:
            return x
        label = (<const label_t*>(row.labels + x * step))[0]
        record = record_of(table, label)
        if record == NULL:
            return x
        end, limit = x + 1, min(x + LONGEST_RUN, stop)
        while end < limit and (<const label_t*>(row.labels + end * step))[0] == label:
            end += 1
        add_run(record, block, row, x, end - x, tally_run(block, row, x, end, label))
        if block.values != NULL:
            add_intensities(record, block, row, x, <int>(end - x))
        x = end


cdef Py_ssize_t scan_piece(
    const Block* block, Table* table, const label_t* _width, Py_ssize_t voxel, Py_ssize_t stop,
    Watch* watch,
) noexcept nogil:
    """Add the voxels from `voxel` on, counted in C order. Return how far that got."""
    cdef Py_ssize_t line, x, length, added, unwatched = BATCH
    cdef Row row
    while voxel < stop:
        if unwatched >= BATCH:
            unwatched = 0
            if interrupted(watch):
                break
        line, x = voxel // block.sides[2], voxel % block.sides[2]
        length = min(block.sides[2] - x, stop - voxel, BATCH)
        row = row_at(
            block, block.start[0] + line // block.sides[1], block.start[1] + line % block.sides[1]
        )
        x += block.start[2]
        added = scan_row(block, table, &row, <const label_t*>row.labels, x, x + length) - x
        voxel, unwatched = voxel + added, unwatched + added
        if added < length:
            break
    return voxel


cdef int check_records(Py_ssize_t words) except -1:
    if 8 * words != RECORD_BYTES:
        raise ValueError(f"a record has {RECORD_BYTES} bytes, not {8 * words}")
    return 0


cdef int set_frame(Block* block, const int64_t[:, :] frame) except -1:
    cdef int k
    if frame.shape[0] != 4 or frame.shape[1] != 3:
        raise ValueError("frame must have shape (4, 3)")
    for k in range(3):
        if not (0 <= frame[0, k] < frame[1, k] <= block.shape[k] and 0 <= frame[3, k] < 3):
            raise ValueError("frame must lie within labels")
        block.start[k], block.sides[k] = frame[0, k], frame[1, k] - frame[0, k]
        block.origin[k], block.axes[k] = frame[2, k], <int>frame[3, k]
    return 0


cdef int set_values(Block* block, const uint8_t[:, :, :, :] values, str kind) except -1:
    cdef int k
    block.values = NULL
    if values is None:
        return 0
    for k in range(3):
        if values.shape[k] != block.sides[k]:
            raise ValueError("values must have the shape of the frame")
        block.value_strides[k] = values.strides[k]
    if values.shape[3] not in (1, 2, 4, 8) or kind == "f" and values.shape[3] < 4:
        raise ValueError("values must be integers, float32 or float64")
    block.values = <const char*>&values[0, 0, 0, 0]
    block.itemsize, block.kind = values.shape[3], ord(kind)
    return 0


cdef class Tables:
    """A hash table for each thread: its records, twice as many slots, and how many are filled."""

    cdef uint64_t[:, :, ::1] records
    cdef Py_ssize_t[:, ::1] slots
    cdef readonly Py_ssize_t[::1] counts

    def __cinit__(self, uint64_t[:, :, ::1] records not None):
        check_records(records.shape[2])
        if not (records.shape[0] and records.shape[1]):
            raise ValueError("there must be a thread, with room for a record")
        self.records, self.counts = records, np.zeros(records.shape[0], np.intp)
        self.slots = np.zeros((records.shape[0], 2 * records.shape[1]), np.intp)


def scan(const label_t[:, :, :] labels, const int64_t[:, :] frame, const uint64_t[::1] tallies,
         const uint8_t[:, :, :, :] values, str kind, Py_ssize_t[:, ::1] pieces,
         Tables tables not None):
    """Sum the labels within `frame`, until the pieces are done or the tables are full.

    `frame` has a column for each axis of `labels`, and four rows: where the voxels to be summed
    start and stop, where `labels` begins in the whole image, and which of its axes this is.
    `values` are the bytes of their intensities, of a dtype of this `kind`. A piece is a range of
    these voxels in C order, whose start moves on.
    """
    cdef uint64_t[:, :, ::1] records = tables.records
    cdef Py_ssize_t[:, ::1] slots = tables.slots
    cdef Py_ssize_t[::1] counts = tables.counts
    cdef Block block
    cdef Table table
    cdef Py_ssize_t k, capacity = records.shape[1]
    cdef int thread, threads = <int>records.shape[0]
    cdef Watch watch
    for k in range(3):
        block.shape[k], block.strides[k] = labels.shape[k], labels.strides[k]
    set_frame(&block, frame)
    set_values(&block, values, kind)
    if tallies.shape[0] != CODES or pieces.shape[1] != 2:
        raise ValueError("tallies needs an entry for each code, and a piece a start and a stop")
    for k in range(pieces.shape[0]):
        if pieces[k, 0] < 0 or pieces[k, 1] > block.sides[0] * block.sides[1] * block.sides[2]:
            raise ValueError("pieces must lie within the frame")
    block.labels, block.tallies = <const char*>&labels[0, 0, 0], &tallies[0]

    start_watch(&watch)
    for k in prange(pieces.shape[0], nogil=True, num_threads=threads, schedule="dynamic"):
        thread = thread_number()
        table = Table(
            <Record*>&records[thread, 0, 0], counts[thread], capacity, &slots[thread, 0],
            highest_bit(slots.shape[1]),
        )
        pieces[k, 0] = scan_piece(
            &block, &table, <const label_t*>NULL, pieces[k, 0], pieces[k, 1], &watch
        )
        counts[thread] = table.count
    finish_watch(&watch)


def fold(const uint64_t[:, ::1] parts, const Py_ssize_t[::1] rows, uint64_t[:, ::1] totals):
    """Add each record of `parts` to its row of `totals`, which start as zeros."""
    cdef Py_ssize_t k
    cdef Watch watch
    check_records(parts.shape[1])
    check_records(totals.shape[1])
    if rows.shape[0] != parts.shape[0]:
        raise ValueError("each record needs a row")
    for k in range(rows.shape[0]):
        if not 0 <= rows[k] < totals.shape[0]:
            raise ValueError("rows must lie within totals")
    start_watch(&watch)
    with nogil:
        for k in range(rows.shape[0]):
            if interrupted_at(&watch, k):
                break
            absorb(<Record*>&totals[rows[k], 0], <const Record*>&parts[k, 0])
    finish_watch(&watch)


cdef inline void diagonalise(double* matrix) noexcept nogil:
    """Turn a symmetric matrix, laid out by `pair`, by Jacobi's rotations."""
    cdef int turn, p, q, r
    cdef double off, ratio, tangent, cosine, with_p, with_q
    for turn in range(3 * 6):  # each sweep of three turns squares the error
        p, q, r = turn % 3, (turn + 1) % 3, (turn + 2) % 3
        off = matrix[pair(p, q)]
        if fabs(off) <= 1e-18 * (fabs(matrix[p]) + fabs(matrix[q])):
            continue
        ratio = (matrix[q] - matrix[p]) / (2 * off)
        tangent = copysign(1, ratio) / (fabs(ratio) + sqrt(ratio * ratio + 1))
        cosine = 1 / sqrt(tangent * tangent + 1)
        with_p, with_q = matrix[pair(r, p)], matrix[pair(r, q)]
        matrix[p] -= tangent * off
        matrix[q] += tangent * off
        matrix[pair(p, q)] = 0
        matrix[pair(r, p)] = cosine * (with_p - tangent * with_q)
        matrix[pair(r, q)] = cosine * (with_q + tangent * with_p)


cdef void read_record(const Record* record, const double* spacing, double* row) noexcept nogil:
    cdef double[6] matrix
    cdef int i, j
    for i in range(3):
        row[i] = rounded(huge(record.position.sums[i])) / record.count * spacing[i]
        for j in range(i + 1):
            matrix[pair(i, j)] = spacing[i] * spacing[j] * covariance(
                record.count,
                huge(record.position.sums[i]),
                huge(record.position.sums[j]),
                huge(record.position.products[pair(i, j)]),
            )
    diagonalise(matrix)
    memcpy(row + 3, matrix, 3 * sizeof(double))
    row[6], row[7] = mean_and_deviation(record)


def read_moments(const uint64_t[:, ::1] records, const double[::1] spacing, double[:, ::1] out,
                 int threads):
    """Write each record's centroid, three principal variances, and intensity mean and deviation."""
    cdef Py_ssize_t first, k, count = records.shape[0]
    cdef Watch watch
    check_records(records.shape[1])
    if spacing.shape[0] != 3 or out.shape[0] != count or out.shape[1] != 8:
        raise ValueError("spacing must have three numbers, and out eight for each record")
    start_watch(&watch)
    for first in prange(0, count, 256, nogil=True, num_threads=threads, schedule="dynamic"):
        if not interrupted(&watch):
            for k in range(first, min(first + 256, count)):
                read_record(<const Record*>&records[k, 0], &spacing[0], &out[k, 0])
    finish_watch(&watch)
