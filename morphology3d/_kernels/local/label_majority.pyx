"""The commonest label in each window that holds more than one.

Most such windows hold just two, their lowest and their highest, whose votes are counted for a block
of voxels at once. Along a run of the others the window slides, and a tally follows it: each chord
of the footprint gives up one voxel and takes in another, mostly of the same label. The tally is a
hash table with room for one window's labels, so their number and their values do not matter.
"""

from cython.parallel cimport prange
from libc.stdint cimport UINT16_MAX, uint16_t, uint64_t
from libc.string cimport memcmp, memcpy

import numpy as np

from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, finish_watch, highest_bit, interrupted, start_watch, thread_number,
)
from morphology3d._kernels.base.widths cimport unsigned_t as label_t


cdef enum:
    STRETCH = 4096  # voxels that a thread takes at a time: part of a row, or some short ones
    BLOCK = 32  # voxels whose two-way votes are counted side by side
    SHORT_CHORD = 8  # the mean length up to which that is cheaper than sliding
    SKIP = 8  # bytes of decided voxels that are passed over at once
    PATIENCE = 1 << 20  # counted voxels between two looks at the clock


cdef struct Entry:
    uint64_t label
    Py_ssize_t votes
    Py_ssize_t bucket


cdef struct Tally:
    Entry* entries  # in the order met; some have lost all their votes
    Py_ssize_t count
    Py_ssize_t* buckets  # 0, or 1 + the number of an entry
    int bits  # in the number of a bucket


cdef struct Chord:
    Py_ssize_t row  # the position in the image of the start of its row
    Py_ssize_t first  # the offsets of its ends along the row
    Py_ssize_t last


cdef struct Job:
    const Py_ssize_t* shape
    int ndim
    Py_ssize_t size
    const Py_ssize_t* runs
    Py_ssize_t run_count
    Py_ssize_t elements
    Py_ssize_t most  # entries that a tally may hold before a step
    Py_ssize_t bridge  # voxels across which sliding is cheaper than counting afresh
    int bits
    uint64_t sign
    Watch watch


cdef inline void vote(Tally* tally, uint64_t label, Py_ssize_t votes) noexcept nogil:
    cdef Py_ssize_t bucket = label * <uint64_t>0x9E3779B97F4A7C15 >> (64 - tally.bits)
    while tally.buckets[bucket]:
        if tally.entries[tally.buckets[bucket] - 1].label == label:
            tally.entries[tally.buckets[bucket] - 1].votes += votes
            return
        bucket = (bucket + 1) & ((<Py_ssize_t>1 << tally.bits) - 1)
    tally.entries[tally.count] = Entry(label, votes, bucket)
    tally.count += 1
    tally.buckets[bucket] = tally.count


cdef inline void clear(Tally* tally) noexcept nogil:
    while tally.count:
        tally.count -= 1
        tally.buckets[tally.entries[tally.count].bucket] = 0


cdef inline uint64_t winner(const Tally* tally, uint64_t sign) noexcept nogil:
    """The label with the most votes, and of those the lowest; 0 if there is no vote."""
    cdef uint64_t best = 0, key
    cdef Py_ssize_t k, most = 0
    for k in range(tally.count):
        key = tally.entries[k].label ^ sign
        if tally.entries[k].votes > most or (tally.entries[k].votes == most and key < best):
            best, most = key, tally.entries[k].votes
    return best ^ sign if most else 0


cdef Py_ssize_t find_chords(const Job* job, Py_ssize_t row, Chord* chords) noexcept nogil:
    """List the chords whose rows lie within the image, and return how many they are."""
    cdef Py_ssize_t[MAX_DIMENSIONS] index
    cdef Py_ssize_t k, at, count = 0
    cdef const Py_ssize_t* run
    cdef int axis, last = job.ndim - 1
    for axis in range(last - 1, 0, -1):
        index[axis], row = row % job.shape[axis], row // job.shape[axis]
    index[0] = row
    for k in range(job.run_count):
        run, row = job.runs + k * (job.ndim + 1), 0
        for axis in range(last):
            at = index[axis] + run[axis]
            if not 0 <= at < job.shape[axis]:
                break
            row = row * job.shape[axis] + at
        else:
            chords[count] = Chord(row * job.shape[last], run[last], run[last] + run[last + 1] - 1)
            count += 1
    return count


cdef inline void count_window(
    Tally* tally, const label_t* labels, const Chord* chords, Py_ssize_t count, Py_ssize_t x,
    Py_ssize_t width
) noexcept nogil:
    """Count afresh, with one vote for each run of a label."""
    cdef Py_ssize_t k, i, votes = 0
    cdef label_t label = 0
    cdef const label_t* row
    clear(tally)
    for k in range(count):
        row = labels + chords[k].row
        for i in range(max(x + chords[k].first, 0), min(x + chords[k].last + 1, width)):
            if row[i] != label:
                if votes:
                    vote(tally, label, votes)
                label, votes = row[i], 0
            votes += 1
    if votes:
        vote(tally, label, votes)


cdef inline void slide(
    Tally* tally, const label_t* labels, const Chord* chords, Py_ssize_t count, Py_ssize_t x,
    Py_ssize_t width
) noexcept nogil:
    """Move the window from x to x + 1."""
    cdef Py_ssize_t k, old, new
    cdef const label_t* row
    cdef bint leaves, enters
    for k in range(count):
        row, old, new = labels + chords[k].row, x + chords[k].first, x + 1 + chords[k].last
        leaves, enters = <size_t>old < <size_t>width, <size_t>new < <size_t>width
        if leaves and enters and row[old] == row[new]:
            continue
        if leaves:
            vote(tally, row[old], -1)
        if enters:
            vote(tally, row[new], 1)


cdef struct Block:  # of a row
    Py_ssize_t x, lanes


cdef inline void settle_block(
    const Job* job, const label_t* labels, const Chord* chords, Py_ssize_t count, Block block,
    label_t* lowest, label_t* highest
) noexcept nogil:
    """Where the lowest or the highest label outvotes all between them, write the winner to both."""
    cdef Py_ssize_t k, at, lane, x = block.x, lanes = block.lanes, width = job.shape[job.ndim - 1]
    cdef label_t[BLOCK] low, high
    cdef uint16_t[BLOCK] for_low, for_high, for_any
    cdef uint16_t inside, first, length, i
    cdef const label_t* voters
    for lane in range(BLOCK):
        low[lane] = high[lane] = for_low[lane] = for_high[lane] = for_any[lane] = 0
    memcpy(low, lowest + x, lanes * sizeof(label_t))
    memcpy(high, highest + x, lanes * sizeof(label_t))
    for k in range(count):
        for at in range(max(x + chords[k].first, 1 - BLOCK), min(x + chords[k].last + 1, width)):
            if not 0 <= chords[k].row + at <= job.size - BLOCK:  # a load would leave the image
                return
            voters, first = labels + chords[k].row + at, max(0, -at)
            length = min(width - at, BLOCK) - first
            for i in range(BLOCK):
                inside = <uint16_t>(i - first) < length
                for_low[i] += inside & (voters[i] == low[i])
                for_high[i] += inside & (voters[i] == high[i])
                for_any[i] += inside
    for lane in range(lanes):
        if max(for_low[lane], for_high[lane]) > for_any[lane] - for_low[lane] - for_high[lane]:
            low[lane] = low[lane] if for_low[lane] >= for_high[lane] else high[lane]
            lowest[x + lane] = highest[x + lane] = low[lane]


cdef inline Py_ssize_t next_open(
    const label_t* lowest, const label_t* highest, Py_ssize_t x, Py_ssize_t stop
) noexcept nogil:
    """The first voxel from x on whose window does not hold exactly one label, or `stop`."""
    cdef Py_ssize_t lanes = SKIP // sizeof(label_t)
    while x < stop and lowest[x] == highest[x]:
        x += 1
        while x + lanes <= stop and memcmp(lowest + x, highest + x, SKIP) == 0:
            x += lanes
    return x


cdef void decide_stretch(
    Job* job, Py_ssize_t row, Py_ssize_t x, const label_t* labels, label_t* highest, label_t* out,
    Py_ssize_t* scratch
) noexcept nogil:
    cdef Py_ssize_t width = job.shape[job.ndim - 1], stop = min(x + STRETCH, width)
    cdef Py_ssize_t count, window = -1, counted = 0, effort = 0
    cdef Chord* chords = <Chord*>(scratch + (<Py_ssize_t>1 << job.bits))
    cdef Tally tally = Tally(<Entry*>(chords + job.run_count), 0, scratch, job.bits)
    highest += row * width
    out += row * width
    x = next_open(out, highest, x, stop)
    count = find_chords(job, row, chords) if x < stop else 0
    while x < stop:
        if x >= counted and job.bridge <= SHORT_CHORD and job.elements <= UINT16_MAX:
            counted = min(x + BLOCK, stop)
            settle_block(job, labels, chords, count, Block(x, counted - x), out, highest)
        if out[x] != highest[x]:
            if window < 0 or x - window > job.bridge or (
                tally.count + (x - window) * count > job.most
            ):
                count_window(&tally, labels, chords, count, x, width)
                window = x
            while window < x:
                slide(&tally, labels, chords, count, window, width)
                window += 1
            out[x] = <label_t>winner(&tally, job.sign)
        x = next_open(out, highest, x + 1, stop)
        effort += job.elements
        if effort > PATIENCE:
            effort = 0
            if interrupted(&job.watch):
                break
    clear(&tally)


def decide(
    const label_t[::1] labels,
    label_t[::1] highest,
    label_t[::1] out,
    const Py_ssize_t[::1] shape,
    const Py_ssize_t[:, ::1] runs,
    bint is_signed,
    int threads,
):
    """Replace `out`, the lowest label in each window, where that is not also the `highest`.

    The arrays are flattened, and of `shape`. `runs` has a row of (offset..., length) for each
    chord of the footprint along the last axis. Voxels outside the image do not vote. `highest` is
    spoilt.
    """
    if not 0 < shape.shape[0] == runs.shape[1] - 1 <= MAX_DIMENSIONS or threads < 1:
        raise ValueError("runs must have an offset for each axis and a length")
    if not np.prod(shape, dtype=object) == labels.shape[0] == highest.shape[0] == out.shape[0]:
        raise ValueError("labels, highest and out must have the size of shape")
    if np.min(shape) < 1 or np.min(runs[:, shape.shape[0]]) < 1:
        raise ValueError("the image and the chords must not be empty")
    cdef Job job
    job.shape, job.ndim, job.size = &shape[0], shape.shape[0], labels.shape[0]
    job.runs, job.run_count = &runs[0, 0], runs.shape[0]
    job.elements = np.sum(runs[:, job.ndim])
    job.most, job.bridge = 2 * job.elements, job.elements // job.run_count
    job.bits = highest_bit(job.most) + 2
    job.sign = <uint64_t>is_signed << (8 * sizeof(label_t) - 1)
    # Per thread: the buckets, the chords, the entries, and a cache line before the next thread's.
    cdef Py_ssize_t room = (<Py_ssize_t>1 << job.bits) + 3 * job.run_count + 6 * job.most + 16
    cdef Py_ssize_t[:, ::1] scratch = np.zeros((threads, room), np.intp)
    cdef Py_ssize_t item, width = shape[job.ndim - 1], across = (width + STRETCH - 1) // STRETCH
    cdef Py_ssize_t items = labels.shape[0] // width * across
    cdef Py_ssize_t first, batch = max(min(STRETCH, PATIENCE // job.elements) // width, 1)
    start_watch(&job.watch)
    for first in prange(0, items, batch, nogil=True, num_threads=threads, schedule="dynamic"):
        if interrupted(&job.watch):
            continue
        for item in range(first, min(first + batch, items)):
            decide_stretch(
                &job, item // across, item % across * STRETCH, &labels[0], &highest[0], &out[0],
                &scratch[thread_number(), 0],
            )
    finish_watch(&job.watch)
