"""Connected components, by union-find over runs that are found 64 voxels at a time.

The image is one string of bits in memory order, so a neighbour is a fixed number of bits back,
whatever the rank and however short the rows. Two more strings mark where runs start and end. A
run's number is the count of starts up to it, and one AND of shifted words finds where runs touch.
The cost is O(voxels / 64) per neighbour, plus a union for each pair of touching runs.

Runs: He, Chao and Suzuki (2008). The union is Rem's, as in Patwary, Blair and Manne (2010).

Every string ends with a spare word, and is zero beyond the image.
"""

import numpy as np

from cpython.pyport cimport PY_SSIZE_T_MAX
from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t, uintptr_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.runtime cimport (
    Watch, count_bits, finish_watch, interrupted, interrupted_at, lowest_bit, start_watch,
)

ctypedef fused label_t:
    int32_t
    int64_t

cdef enum:
    BATCH = 256  # words between two looks at the clock

# The strings that a forest keeps, and then one for each axis but the first.
cdef enum:
    BITS, STARTS, ENDS, FACES

# The columns of a link: how far back the neighbour is, whether the voxel straight across is a
# neighbour too (then a diagonal link matters only between the tips of runs), and a step per axis.
cdef enum:
    BACK, TIPS_ONLY, STEPS

cdef struct Runs:
    const uint64_t* bits
    const uint64_t* starts
    const uint64_t* ends
    const Py_ssize_t* before  # the number of runs that start before each word
    Py_ssize_t words

cdef struct Neighbours:
    const Py_ssize_t* links
    Py_ssize_t count
    Py_ssize_t ndim
    const uint64_t* faces  # a string for each axis but the first: the voxels at index 0
    const uint8_t* values  # NULL for a binary image
    Py_ssize_t itemsize


cdef inline uint64_t low_bits(Py_ssize_t count) noexcept nogil:
    """From 1 to 64 of them."""
    return ~(<uint64_t>0) >> (64 - count)


cdef inline uint64_t behind(const uint64_t* bits, Py_ssize_t word, Py_ssize_t back) noexcept nogil:
    """The 64 bits that lie `back` bits before those of `word`."""
    cdef Py_ssize_t at = word - (back >> 6), shift = back & 63
    cdef uint64_t earlier = bits[at - 1] if at > 0 else 0
    return bits[at] << shift | earlier >> 1 >> (63 - shift)


cdef inline Py_ssize_t run_at(const Runs* runs, Py_ssize_t voxel) noexcept nogil:
    cdef Py_ssize_t word = voxel >> 6
    return runs.before[word] + count_bits(runs.starts[word] << (63 - (voxel & 63))) - 1


cdef inline uint64_t piece_starts(const Runs* runs, Py_ssize_t word) noexcept nogil:
    """A piece is the part of a run within one word."""
    return runs.starts[word] | runs.bits[word] & 1


cdef inline uint64_t piece_ends(const Runs* runs, Py_ssize_t word) noexcept nogil:
    return runs.ends[word] | runs.bits[word] & <uint64_t>1 << 63


cdef inline bint same_value(const Neighbours* near, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    if near.itemsize == 1:
        return near.values[a] == near.values[b]
    if near.itemsize == 2:
        return (<const uint16_t*>near.values)[a] == (<const uint16_t*>near.values)[b]
    if near.itemsize == 4:
        return (<const uint32_t*>near.values)[a] == (<const uint32_t*>near.values)[b]
    return (<const uint64_t*>near.values)[a] == (<const uint64_t*>near.values)[b]


cdef inline void unite(Py_ssize_t* parent, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """A parent never comes after its child, so a root is the first run of its component."""
    cdef Py_ssize_t above
    while parent[a] != parent[b]:
        if parent[a] < parent[b]:
            a, b = b, a
        above = parent[a]
        parent[a] = parent[b]
        if above == a:
            return
        a = above


cdef inline uint64_t contacts(
    const Runs* runs, const Neighbours* near, const Py_ssize_t* link, Py_ssize_t word
) noexcept nogil:
    """The voxels of `word` where a run first meets another along this link."""
    cdef Py_ssize_t axis, back = link[BACK]
    cdef const uint64_t* face = near.faces
    cdef uint64_t found
    if not link[TIPS_ONLY]:
        found = runs.starts[word] & behind(runs.bits, word, back)
        found |= runs.bits[word] & behind(runs.starts, word, back)
    elif link[STEPS + near.ndim - 1] > 0:
        found = runs.ends[word] & behind(runs.starts, word, back)
    else:
        found = runs.starts[word] & behind(runs.ends, word, back)
    if found:
        for axis in range(1, near.ndim):  # a step over a face would come out on the far side
            if link[STEPS + axis] < 0:
                found &= ~face[word]
            elif link[STEPS + axis] > 0:
                found &= ~behind(face, word, back)
            face += runs.words + 1
    return found


cdef void join_words(
    const Runs* runs,
    const Neighbours* near,
    Py_ssize_t* parent,
    Py_ssize_t first,
    Py_ssize_t stop,
    Py_ssize_t first_run,
    Watch* watch,
) noexcept nogil:
    """Unite the runs in these words with earlier ones, from `first_run` on."""
    cdef Py_ssize_t word, k, voxel, other
    cdef const Py_ssize_t* link
    cdef uint64_t found
    for word in range(first, stop):
        if word % BATCH == 0 and interrupted(watch):
            return
        if not runs.bits[word]:
            continue
        for k in range(near.count):
            link = near.links + k * (STEPS + near.ndim)
            found = contacts(runs, near, link, word) if word >= link[BACK] >> 6 else 0
            while found:
                voxel = 64 * word + lowest_bit(found)
                found &= found - 1
                if near.values == NULL or same_value(near, voxel, voxel - link[BACK]):
                    other = run_at(runs, voxel - link[BACK])
                    if other >= first_run:
                        unite(parent, run_at(runs, voxel), other)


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


cdef void paint_words(
    const Runs* runs,
    const Py_ssize_t* component,
    const label_t* labels,
    label_t* out,
    Py_ssize_t first,
    Py_ssize_t stop,
) noexcept nogil:
    cdef Py_ssize_t word, run, bit
    cdef uint64_t starts, ends
    cdef label_t label
    for word in range(first, stop):
        starts, ends = piece_starts(runs, word), piece_ends(runs, word)
        run = run_at(runs, 64 * word + lowest_bit(starts)) if starts else 0
        while starts:
            label = labels[component[run]]
            for bit in range(lowest_bit(starts), lowest_bit(ends) + 1):
                out[64 * word + bit] = label
            starts, ends, run = starts & (starts - 1), ends & (ends - 1), run + 1


cdef inline uint64_t select_word(
    const Runs* runs, const Py_ssize_t* component, const uint8_t* chosen, Py_ssize_t word
) noexcept nogil:
    cdef uint64_t starts = piece_starts(runs, word), ends = piece_ends(runs, word)
    cdef uint64_t piece, kept = 0
    cdef Py_ssize_t run = run_at(runs, 64 * word + lowest_bit(starts)) if starts else 0
    while starts:
        piece = ((ends & -ends) << 1) - (starts & -starts)
        kept |= piece & -<uint64_t>(chosen[component[run]] != 0)
        starts, ends, run = starts & (starts - 1), ends & (ends - 1), run + 1
    return kept


cdef void fill_stripes(
    uint64_t* bits, Py_ssize_t size, Py_ssize_t first, Py_ssize_t width, Py_ssize_t period,
    Watch* watch
) noexcept nogil:
    cdef Py_ssize_t stripe, at, left, count
    for stripe in range(size // period):
        if interrupted_at(watch, stripe):
            return
        at, left = first + stripe * period, width
        while left:
            count = min(left, 64 - (at & 63))
            bits[at >> 6] |= low_bits(count) << (at & 63)
            at, left = at + count, left - count


cdef void find_runs(
    const uint64_t* bits, uint64_t* starts, uint64_t* ends, Py_ssize_t* before, Py_ssize_t words
) noexcept nogil:
    """Mark and count the runs. On entry `starts` marks the voxels that cannot continue one."""
    cdef Py_ssize_t word, count = 0
    cdef uint64_t goes_on
    for word in range(words + 1):
        starts[word] = bits[word] & (starts[word] | ~behind(bits, word, 1))
        before[word] = count
        count += count_bits(starts[word])
    for word in range(words):
        goes_on = (bits[word] ^ starts[word]) >> 1 | (bits[word + 1] ^ starts[word + 1]) << 63
        ends[word] = bits[word] & ~goes_on


cdef int require(bint holds, str what) except -1:
    if not holds:
        raise ValueError(what)


def set_stripes(uint64_t[::1] bits, Py_ssize_t size, Py_ssize_t first, Py_ssize_t width,
                Py_ssize_t period):
    """Set `width` bits in every `period`, from bit `first` up to bit `size`."""
    cdef Watch watch
    require(0 <= size < 64 * bits.shape[0], "the string must have a bit for each voxel")
    require(0 < width <= period and 0 <= first <= period - width, "a stripe must fit its period")
    start_watch(&watch)
    with nogil:
        fill_stripes(&bits[0], size, first, width, period, &watch)
    finish_watch(&watch)


cdef class Forest:
    """The runs of a string, and once they are joined, the component of each.

    A run goes on along its row, unless `along_rows` is false or a bit of `cuts` starts another.
    The forest allocates all that it indexes by run, and copies `bits`.
    """

    cdef Runs runs
    cdef Py_ssize_t size, ndim, count
    cdef Py_ssize_t[64] shape
    cdef uint64_t[:, ::1] strings
    cdef Py_ssize_t[::1] before, component

    def __cinit__(self, tuple shape not None, const uint64_t[::1] bits, const uint64_t[::1] cuts,
                  bint along_rows):
        cdef Py_ssize_t axis, side, words
        self.size, self.ndim, self.count = 1, len(shape), -1
        require(1 <= self.ndim <= 64, "there must be from 1 to 64 axes")
        for axis, side in enumerate(shape):
            require(0 < side < PY_SSIZE_T_MAX // 2 // self.size, "a side is out of range")
            self.shape[axis], self.size = side, self.size * side
        words = (self.size + 63) // 64
        require(bits.shape[0] == words + 1 and (cuts is None or cuts.shape[0] == words + 1),
                "a string must have a bit for each voxel, and a spare word")
        require(not bits[words] and not bits[self.size >> 6] >> (self.size & 63),
                "a string must be zero beyond the image")
        self.strings = np.zeros((FACES + self.ndim - 1, words + 1), np.uint64)
        self.before = np.empty(words + 1, np.intp)
        self.runs = Runs(&self.strings[BITS, 0], &self.strings[STARTS, 0], &self.strings[ENDS, 0],
                         &self.before[0], words)
        self.mark_runs(&bits[0], NULL if cuts is None else &cuts[0], along_rows)

    cdef int mark_runs(self, const uint64_t* bits, const uint64_t* cuts, bint along_rows) except -1:
        cdef Py_ssize_t axis, word, stride = self.size // self.shape[0], words = self.runs.words
        cdef uint64_t* starts = &self.strings[STARTS, 0]
        cdef Watch watch
        start_watch(&watch)
        with nogil:
            memcpy(&self.strings[BITS, 0], bits, words * sizeof(uint64_t))
            for axis in range(1, self.ndim):
                fill_stripes(&self.strings[FACES + axis - 1, 0], self.size, 0,
                             stride // self.shape[axis], stride, &watch)
                stride //= self.shape[axis]
            if not along_rows:
                memset(starts, 0xFF, words * sizeof(uint64_t))
            elif self.ndim > 1:
                memcpy(starts, &self.strings[FACES + self.ndim - 2, 0], words * sizeof(uint64_t))
            if cuts != NULL:
                for word in range(words):
                    starts[word] |= cuts[word]
            find_runs(self.runs.bits, starts, &self.strings[ENDS, 0], &self.before[0], words)
        return finish_watch(&watch)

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
            require(back > 0, "a link must lead back")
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
        cdef Neighbours near = Neighbours(NULL, links.shape[0], self.ndim, NULL, NULL, 0)
        cdef const Runs* runs = &self.runs
        cdef Py_ssize_t seam = self.measure_links(links), total = runs.before[runs.words]
        cdef Py_ssize_t slab, first, stop, count, length = (runs.words + threads - 1) // threads
        cdef Watch watch
        if near.count:
            near.links, near.faces = &links[0, 0], runs.ends + runs.words + 1
        if values is not None:
            near.itemsize = values.shape[0] // self.size
            require(near.itemsize in (1, 2, 4, 8) and values.shape[0] % self.size == 0
                    and <uintptr_t>&values[0] % <uintptr_t>near.itemsize == 0,
                    "there must be an aligned value of 1, 2, 4 or 8 bytes for each voxel")
            near.values = &values[0]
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
                run = run_at(runs, 64 * word + lowest_bit(starts)) if starts else 0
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

    def paint(self, const label_t[::1] labels, label_t[::1] out, int threads):
        """Write each voxel's label, and 0 on the background."""
        self.check_table(labels.shape[0])
        require(out.shape[0] == self.size and threads > 0, "pass an output per voxel, and a thread")
        cdef const Runs* runs = &self.runs
        cdef const Py_ssize_t* component = &self.component[0]
        cdef Py_ssize_t first, stop, voxels
        cdef Watch watch
        start_watch(&watch)
        for first in prange(0, runs.words, BATCH, nogil=True, num_threads=threads,
                            schedule="guided"):
            if not interrupted(&watch):
                stop = min(first + BATCH, runs.words)
                voxels = min(64 * stop, out.shape[0]) - 64 * first
                memset(&out[64 * first], 0, voxels * sizeof(label_t))
                paint_words(runs, component, &labels[0], &out[0], first, stop)
        finish_watch(&watch)
