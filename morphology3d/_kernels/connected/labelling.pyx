"""Connected components, by union-find over runs that are found 64 voxels at a time.

The image is one string of bits in memory order, so a neighbour is a fixed number of bits back,
whatever the rank and however short the rows. Two more strings mark where runs start and end. A
run's number is the count of starts up to it, and one AND of shifted words finds where runs touch.
The cost is O(voxels / 64) per neighbour, plus a union for each pair of touching runs that no
shorter steps connect. That part is in touching_runs.pxd.

Runs: He, Chao and Suzuki (2008). The union is Rem's, as in Patwary, Blair and Manne (2010).

Every string ends with a spare word, and is zero beyond the image.
"""

import numpy as np

from cpython.pyport cimport PY_SSIZE_T_MAX
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.runtime cimport (
    MAX_DIMENSIONS, Watch, count_bits, finish_watch, interrupted, lowest_bit, require, start_watch,
)
from morphology3d._kernels.base.widths cimport Items
from morphology3d._kernels.connected.touching_runs cimport (
    BACK, BLOCK, STEPS, Neighbours, Runs, behind, join_words, run_at,
)

ctypedef fused label_t:
    int32_t
    int64_t

cdef enum:
    BATCH = 256  # words between two looks at the clock
    SPAN = 1024  # the same where a word takes a few instructions
    STRIDE = 8  # labels that are written at once

# The strings that a forest keeps end to end, after a word of zeros, so that each has one before it.
# There is a string of faces for each axis but the first.
cdef enum:
    BITS, STARTS, ENDS, FACES


cdef inline uint64_t low_bits(Py_ssize_t count) noexcept nogil:
    """From 1 to 64 of them."""
    return ~(<uint64_t>0) >> (64 - count)


cdef inline uint64_t piece_starts(const Runs* runs, Py_ssize_t word) noexcept nogil:
    """A piece is the part of a run within one word."""
    return runs.starts[word] | runs.bits[word] & 1


cdef inline uint64_t piece_ends(const Runs* runs, Py_ssize_t word) noexcept nogil:
    return runs.ends[word] | runs.bits[word] & <uint64_t>1 << 63


cdef inline Py_ssize_t first_piece(const Runs* runs, Py_ssize_t word) noexcept nogil:
    """The run of a word's first piece, which may have started in an earlier word."""
    return runs.before[word] - <Py_ssize_t>(runs.bits[word] & ~runs.starts[word] & 1)


cdef Py_ssize_t number_roots(Py_ssize_t* parent, Py_ssize_t runs, Watch* watch) noexcept nogil:
    """Replace each parent by the number of its component, and return how many there are."""
    cdef Py_ssize_t run, count = 0
    for run in range(runs):
        if run % (64 * BATCH) == 0 and interrupted(watch):
            break
        if parent[run] == run:
            parent[run] = count
            count += 1
        else:
            parent[run] = parent[parent[run]]
    return count


cdef inline void paint_piece(
    label_t* out, Py_ssize_t at, Py_ssize_t stop, Py_ssize_t room, label_t label
) noexcept nogil:
    """Write whole strides, and clear what they spill: most pieces then take no branch."""
    cdef Py_ssize_t i
    if stop + STRIDE > room:
        for i in range(at, stop):
            out[i] = label
        return
    while at < stop:
        for i in range(STRIDE):
            out[at + i] = label
        at += STRIDE
    for i in range(STRIDE):
        out[stop + i] = 0


cdef void paint_block(
    const Runs* runs, const Py_ssize_t* component, const label_t* labels, label_t* out,
    Py_ssize_t first, Py_ssize_t room, bint blank
) noexcept nogil:
    """Write the voxels from word `first` up to voxel `room`."""
    cdef Py_ssize_t word, run
    cdef uint64_t starts, ends
    if not blank:
        memset(out + 64 * first, 0, (room - 64 * first) * sizeof(label_t))
    for word in range(first, (room + 63) >> 6):
        starts, ends = piece_starts(runs, word), piece_ends(runs, word)
        run = first_piece(runs, word)
        while starts:
            paint_piece(out, 64 * word + lowest_bit(starts), 64 * word + lowest_bit(ends) + 1, room,
                        labels[component[run]])
            starts, ends, run = starts & (starts - 1), ends & (ends - 1), run + 1


cdef inline uint64_t select_word(
    const Runs* runs, const Py_ssize_t* component, const uint8_t* chosen, Py_ssize_t word
) noexcept nogil:
    cdef uint64_t starts = piece_starts(runs, word), ends = piece_ends(runs, word)
    cdef uint64_t piece, kept = 0
    cdef Py_ssize_t run = first_piece(runs, word)
    while starts:
        piece = ((ends & -ends) << 1) - (starts & -starts)
        kept |= piece & -<uint64_t>(chosen[component[run]] != 0)
        starts, ends, run = starts & (starts - 1), ends & (ends - 1), run + 1
    return kept


cdef void fill_stripes(
    uint64_t* bits, Py_ssize_t start, Py_ssize_t stop, Py_ssize_t first, Py_ssize_t width,
    Py_ssize_t period
) noexcept nogil:
    """Set `width` bits in every `period`, from bit `first` of each on, within a range of bits."""
    cdef Py_ssize_t at, end, count, stripe = start - start % period + first
    while stripe < stop:
        at, end = max(stripe, start), min(stripe + width, stop)
        while at < end:
            count = min(end - at, 64 - (at & 63))
            bits[at >> 6] |= low_bits(count) << (at & 63)
            at += count
        stripe += period


cdef void complete_changes(
    const uint64_t* bits, Py_ssize_t stride, const uint64_t* face, uint64_t* changes,
    Py_ssize_t first, Py_ssize_t stop
) noexcept nogil:
    """Add the voxels that follow the background along an axis, and take away its face."""
    cdef Py_ssize_t word
    for word in range(max(first, stride >> 6), stop):
        changes[word] |= ~behind(bits, word, stride)
    if face != NULL:
        for word in range(first, stop):
            changes[word] &= ~face[word]


cdef void end_runs(
    const uint64_t* bits, const uint64_t* starts, uint64_t* ends, Py_ssize_t* before,
    Py_ssize_t words
) noexcept nogil:
    """Mark where the runs end, and count them."""
    cdef Py_ssize_t word, count = 0
    cdef uint64_t goes_on
    for word in range(words + 1):
        before[word] = count
        count += count_bits(starts[word])
    for word in range(words):
        goes_on = (bits[word] ^ starts[word]) >> 1 | (bits[word + 1] ^ starts[word + 1]) << 63
        ends[word] = bits[word] & ~goes_on
    ends[words] = 0


cdef Py_ssize_t count_voxels(tuple shape) except -1:
    cdef Py_ssize_t side, size = 1
    require(1 <= len(shape) <= MAX_DIMENSIONS, "there must be from 1 to 64 axes")
    for side in shape:
        require(0 < side < PY_SSIZE_T_MAX // 2 // size, "a side is out of range")
        size *= side
    return size


def set_rim(uint64_t[::1] bits, tuple shape not None, list depths not None):
    """Set the voxels that lie within its depth of either end of an axis."""
    cdef Py_ssize_t side, depth, stride, start, stop, size = count_voxels(shape), period = size
    cdef Watch watch
    require(size < 64 * bits.shape[0], "the string does not suit the image")
    start_watch(&watch)
    for side, depth in zip(shape, depths):
        stride, depth, start = period // side, max(0, min(depth, side)), 0
        with nogil:
            while start < size and not interrupted(&watch):
                stop = min(start + 64 * SPAN, size)
                fill_stripes(&bits[0], start, stop, 0, depth * stride, period)
                fill_stripes(&bits[0], start, stop, (side - depth) * stride, depth * stride, period)
                start = stop
        finish_watch(&watch)
        period = stride


cdef class Forest:
    """The runs of a string, and once they are joined, the component of each.

    `changes` is None, or has a string for each axis that marks the voxels whose value differs from
    the one before them along it; the forest takes it over. A run goes on along its row until a
    change, if `along_rows`. The forest copies `bits`, and allocates all that it indexes by run.
    """

    cdef Runs runs
    cdef Py_ssize_t size, ndim, count
    cdef Py_ssize_t[MAX_DIMENSIONS] shape, strides
    cdef uint64_t[::1] strings
    cdef uint64_t[:, ::1] changes
    cdef Py_ssize_t[::1] before, component

    def __cinit__(self, tuple shape not None, const uint64_t[::1] bits, uint64_t[:, ::1] changes,
                  bint along_rows, int threads):
        require(threads > 0, "there must be a thread")
        self.size, self.ndim, self.count = count_voxels(shape), len(shape), -1
        cdef Py_ssize_t axis, words = (self.size + 63) // 64
        for axis in range(self.ndim):
            self.shape[axis] = shape[axis]
            self.strides[axis] = (self.strides[axis - 1] if axis else self.size) // self.shape[axis]
        self.runs.words, self.changes = words, changes
        self.check_string(bits.shape[0])
        if changes is not None:
            self.check_string(changes.shape[1])
            require(changes.shape[0] == self.ndim, "there must be changes for each axis")
        require(not bits[words] and not bits[self.size >> 6] >> (self.size & 63),
                "a string must be zero beyond the image")
        self.strings = np.empty(1 + (FACES + self.ndim - 1) * (words + 1), np.uint64)
        self.before = np.empty(words + 1, np.intp)
        self.runs = Runs(
            self.string(BITS), self.string(STARTS), self.string(ENDS), &self.before[0], words
        )
        self.mark_runs(&bits[0], NULL if changes is None else &changes[0, 0], along_rows, threads)

    cdef uint64_t* string(self, Py_ssize_t which) noexcept nogil:
        return &self.strings[0] + 1 + which * (self.runs.words + 1)

    cdef int mark_runs(
        self, const uint64_t* bits, uint64_t* changes, bint along_rows, int threads
    ) except -1:
        cdef Py_ssize_t first, words = self.runs.words
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            self.strings[0] = 0
            memcpy(self.string(BITS), bits, (words + 1) * sizeof(uint64_t))
            for first in prange(0, words + 1, SPAN, num_threads=threads, schedule="static"):
                if not interrupted(&watch):
                    self.start_runs(changes, along_rows, first, min(first + SPAN, words + 1))
            if not interrupted(&watch):
                end_runs(self.runs.bits, self.runs.starts, self.string(ENDS), &self.before[0],
                         words)
        return finish_watch(&watch)

    cdef void start_runs(
        self, uint64_t* changes, bint along_rows, Py_ssize_t first, Py_ssize_t stop
    ) noexcept nogil:
        """Write these words of the faces, of the changes and of the starts."""
        cdef Py_ssize_t axis, word
        cdef const uint64_t* bits = self.runs.bits
        cdef uint64_t* starts = self.string(STARTS)
        cdef uint64_t* face = NULL
        cdef size_t length = (stop - first) * sizeof(uint64_t)
        for axis in range(self.ndim):
            if axis:
                face = self.string(FACES + axis - 1)
                memset(face + first, 0, length)
                fill_stripes(face, 64 * first, min(64 * stop, self.size), 0, self.strides[axis],
                             self.strides[axis - 1])
            if changes != NULL and axis < self.ndim - 1:
                complete_changes(bits, self.strides[axis], face, changes, first, stop)
                changes += self.runs.words + 1
        if along_rows and face != NULL:
            memcpy(starts + first, face + first, length)
        else:
            memset(starts + first, 0 if along_rows else 0xFF, length)
        if changes != NULL:
            for word in range(first, stop):
                starts[word] |= changes[word]
        for word in range(first, stop):
            starts[word] = bits[word] & (starts[word] | ~behind(bits, word, 1))

    def count_runs(self):
        return self.before[self.runs.words]

    cdef Py_ssize_t measure_links(self, Py_ssize_t[:, ::1] links) except -1:
        """Write how far back each link leads. Return the words within which all links stay."""
        cdef Py_ssize_t k, axis, back, furthest = 0
        require(links.shape[1] == STEPS + self.ndim, "a link must have a step for each axis")
        for k in range(links.shape[0]):
            back = 0
            for axis in range(self.ndim):
                require(-1 <= links[k, STEPS + axis] <= 1, "a link must lead to a neighbour")
                back = back * self.shape[axis] - links[k, STEPS + axis]
            require(back > 0 and links[k, STEPS] <= 0, "a link must lead back")
            links[k, BACK], furthest = back, max(furthest, back)
        return (furthest + self.shape[self.ndim - 1]) // 64 + 1

    def join(self, Py_ssize_t[:, ::1] links, const uint8_t[::1] values, int threads):
        """Number the components from 0, in the order of their first runs, and return the count.

        `values` is None, or the bytes of an integer for each voxel: only equal ones are joined.
        Each thread unites the runs that start in its own slab. What crosses into a slab lies
        within its first `seam` words, which one thread then visits again.
        """
        require(self.count < 0, "the runs are joined already")
        require(threads > 0, "there must be a thread")
        cdef Neighbours near = Neighbours(
            NULL, links.shape[0], self.ndim, &self.strides[0], NULL, NULL, Items(NULL, 0)
        )
        cdef const Runs* runs = &self.runs
        cdef Py_ssize_t seam = self.measure_links(links), total = runs.before[runs.words]
        cdef Py_ssize_t slab, first, stop, count, length = (runs.words + threads - 1) // threads
        cdef Watch watch
        if near.count:
            near.links, near.faces = &links[0, 0], self.string(FACES)
        if self.changes is not None:
            near.changes = &self.changes[0, 0]
        if values is not None:
            require(near.changes != NULL, "values must come with their changes")
            near.values.width = values.shape[0] // self.size
            require(near.values.width in (1, 2, 4, 8) and values.shape[0] % self.size == 0
                    and <uintptr_t>&values[0] % <uintptr_t>near.values.width == 0,
                    "there must be an aligned value of 1, 2, 4 or 8 bytes for each voxel")
            near.values.data = <uint8_t*>&values[0]
        self.component = np.arange(total + 1, dtype=np.intp)
        cdef Py_ssize_t* parent = &self.component[0]
        start_watch(&watch)
        with nogil:
            for slab in prange(threads, num_threads=threads, schedule="static"):
                first, stop = min(slab * length, runs.words), min((slab + 1) * length, runs.words)
                join_words(runs, &near, parent, first, stop, runs.before[first], &watch)
            for slab in range(1, threads):
                stop = min(slab * length + min(seam, length), runs.words)
                join_words(runs, &near, parent, slab * length, stop, 0, &watch)
            count = number_roots(parent, total, &watch)
        finish_watch(&watch)
        self.count = count
        return count

    cdef int check_table(self, Py_ssize_t entries) except -1:
        return require(0 <= self.count <= entries, "join first, and pass an entry per component")

    cdef int check_string(self, Py_ssize_t words) except -1:
        return require(words == self.runs.words + 1, "the string does not suit the image")

    def measure(self, Py_ssize_t[::1] sizes):
        """Add to `sizes` the voxels of each component."""
        cdef const Runs* runs = &self.runs
        cdef Py_ssize_t word, run
        cdef uint64_t starts, ends
        cdef Watch watch
        self.check_table(sizes.shape[0])
        start_watch(&watch)
        with nogil:
            for word in range(runs.words):
                if word % BATCH == 0 and interrupted(&watch):
                    break
                starts, ends = piece_starts(runs, word), piece_ends(runs, word)
                run = first_piece(runs, word)
                while starts:
                    sizes[self.component[run]] += lowest_bit(ends) - lowest_bit(starts) + 1
                    starts, ends, run = starts & (starts - 1), ends & (ends - 1), run + 1
        finish_watch(&watch)

    def locate(self, const Py_ssize_t[::1] strides, Py_ssize_t[::1] firsts):
        """Lower `firsts` to each component's least dot product of a voxel's index and `strides`."""
        cdef Py_ssize_t word, axis, rest, place, run = 0
        cdef uint64_t starts
        cdef Watch watch
        self.check_table(firsts.shape[0])
        require(strides.shape[0] == self.ndim, "there must be a stride for each axis")
        start_watch(&watch)
        with nogil:
            for word in range(self.runs.words):
                if word % BATCH == 0 and interrupted(&watch):
                    break
                starts = self.runs.starts[word]
                while starts:
                    rest, place = 64 * word + lowest_bit(starts), 0
                    for axis in range(self.ndim - 1, 0, -1):
                        place += rest % self.shape[axis] * strides[axis]
                        rest //= self.shape[axis]
                    place += rest * strides[0]
                    firsts[self.component[run]] = min(firsts[self.component[run]], place)
                    starts, run = starts & (starts - 1), run + 1
        finish_watch(&watch)

    def touch(self, const uint64_t[::1] seeds, uint8_t[::1] touched):
        """Set `touched` for the components that hold a seed."""
        cdef const Runs* runs = &self.runs
        cdef Py_ssize_t word
        cdef uint64_t hits
        cdef Watch watch
        self.check_table(touched.shape[0])
        self.check_string(seeds.shape[0])
        start_watch(&watch)
        with nogil:
            for word in range(runs.words):
                if word % BATCH == 0 and interrupted(&watch):
                    break
                hits = seeds[word] & runs.bits[word]
                hits &= runs.starts[word] | ~(hits << 1)
                while hits:
                    touched[self.component[run_at(runs, 64 * word + lowest_bit(hits))]] = True
                    hits &= hits - 1
        finish_watch(&watch)

    def select(self, const uint8_t[::1] chosen, uint64_t[::1] out, int threads):
        """Write the bits of the chosen components."""
        self.check_table(chosen.shape[0])
        self.check_string(out.shape[0])
        require(threads > 0, "there must be a thread")
        cdef const Runs* runs = &self.runs
        cdef const Py_ssize_t* component = &self.component[0]
        cdef Py_ssize_t first, word
        cdef Watch watch
        start_watch(&watch)
        for first in prange(0, runs.words, BATCH, nogil=True, num_threads=threads,
                            schedule="guided"):
            if not interrupted(&watch):
                for word in range(first, min(first + BATCH, runs.words)):
                    out[word] = select_word(runs, component, &chosen[0], word)
        finish_watch(&watch)

    def paint(self, labels not None, out not None, bint blank, int threads):
        """Write each voxel's label, and 0 on the background unless `out` is `blank` already."""
        if out.itemsize == 4:  # Cython's own choice among fused types is slow for a small image
            paint_all[int32_t](self, labels, out, blank, threads)
        else:
            paint_all[int64_t](self, labels, out, blank, threads)


cdef int paint_all(
    Forest forest, const label_t[::1] labels, label_t[::1] out, bint blank, int threads
) except -1:
    forest.check_table(labels.shape[0])
    require(out.shape[0] == forest.size and threads > 0, "pass an output per voxel, and a thread")
    cdef const Runs* runs = &forest.runs
    cdef const Py_ssize_t* component = &forest.component[0]
    cdef Py_ssize_t first
    cdef Watch watch
    start_watch(&watch)
    for first in prange(0, runs.words, BLOCK, nogil=True, num_threads=threads, schedule="guided"):
        if not interrupted(&watch):
            paint_block(runs, component, &labels[0], &out[0], first,
                        min(64 * (first + BLOCK), out.shape[0]), blank)
    return finish_watch(&watch)
