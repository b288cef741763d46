# Find where the runs of a string touch, and unite them: the inner loop of labelling.pyx.
#
# A block of words goes through four stages for each link: find the contacts, sift them, list them
# and unite their runs. The first two are vector code, and only the last has a branch per contact.

from libc.stdint cimport uint8_t, uint16_t, uint64_t

from morphology3d._kernels.base.runtime cimport Watch, count_bits, interrupted, lowest_bit
from morphology3d._kernels.base.widths cimport Items, get


cdef extern from "unequal.h" nogil:
    uint64_t unequal "m3d_unequal"(const void* a, const void* b, int width)

cdef enum:
    BLOCK = 64  # words that go through each stage together, within the first-level cache

# The columns of a link. Shorter links do most of a diagonal one's work, if they exist.
cdef enum:
    BACK  # how many voxels back the neighbour is
    TIPS_ONLY  # whether shorter links go around it along the rows
    DETOURS  # whether they do along each of its other axes
    STEPS  # and then a step for each axis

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
    const Py_ssize_t* strides
    const uint64_t* faces  # a string for each axis but the first: the voxels at index 0
    # NULL, or a string for each axis: the voxels that differ from the one before them along it
    const uint64_t* changes
    Items values  # whose data is NULL for a binary image


cdef inline uint64_t behind(const uint64_t* bits, Py_ssize_t word, Py_ssize_t back) noexcept nogil:
    """The 64 bits that lie `back` bits before those of `word`, in a string of a forest."""
    cdef Py_ssize_t at = word - (back >> 6), shift = back & 63
    return bits[at] << shift | bits[at - 1] >> 1 >> (63 - shift)


cdef inline Py_ssize_t run_at(const Runs* runs, Py_ssize_t voxel) noexcept nogil:
    cdef Py_ssize_t word = voxel >> 6
    return runs.before[word] + count_bits(runs.starts[word] << (63 - (voxel & 63))) - 1


cdef inline bint same_value(const Neighbours* near, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    return get(near.values, a) == get(near.values, b)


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


cdef inline void find_contacts(
    const Runs* runs, const Neighbours* near, const Py_ssize_t* link, Py_ssize_t first,
    Py_ssize_t count, uint64_t* found
) noexcept nogil:
    """Write the voxels of `count` words where a run first meets another along this link."""
    cdef Py_ssize_t i, back = link[BACK]
    cdef const uint64_t* bits = runs.bits + first
    cdef const uint64_t* starts = runs.starts + first
    cdef const uint64_t* ends = runs.ends + first
    if not link[TIPS_ONLY]:
        for i in range(count):
            found[i] = starts[i] & behind(bits, i, back) | bits[i] & behind(starts, i, back)
    else:
        if link[STEPS + near.ndim - 1] > 0:
            starts, ends = ends, starts
        for i in range(count):
            found[i] = starts[i] & behind(ends, i, back)


cdef inline void sift(
    uint64_t* found, Py_ssize_t count, const uint64_t* string, Py_ssize_t back, bint wanted
) noexcept nogil:
    """Keep the voxels whose bit in `string`, so far back, is as `wanted`."""
    cdef uint64_t flip = <uint64_t>wanted - 1
    cdef Py_ssize_t i
    if back:
        for i in range(count):
            found[i] &= behind(string, i, back) ^ flip
    else:
        for i in range(count):
            found[i] &= string[i] ^ flip


cdef inline void sift_ahead(
    uint64_t* found, Py_ssize_t count, const uint64_t* bits, const uint64_t* changes,
    Py_ssize_t stride
) noexcept nogil:
    """Drop the voxels that equal the next one along an axis.

    Past the image this reads the string that follows, for contacts that cross a face anyway.
    """
    cdef Py_ssize_t i
    for i in range(count):
        found[i] &= behind(changes, i, -stride) | ~behind(bits, i, -stride)


cdef inline bint sift_contacts(
    const Runs* runs, const Neighbours* near, const Py_ssize_t* link, Py_ssize_t first,
    Py_ssize_t count, uint64_t* found
) noexcept nogil:
    """Drop the contacts that cross a face, or have a detour. Return whether the rest are equal.

    Each test is on that voxel of the two which is further along the axis. With steps of
    both signs those tests share one detour, so the other is tested too.
    """
    cdef Py_ssize_t axis, back, at = 0, axes = 0, last = near.ndim - 1
    for axis in range(near.ndim):
        if not link[STEPS + axis]:
            continue
        back = link[BACK] if link[STEPS + axis] > 0 else 0
        at, axes = axis * (runs.words + 1) + first, axes + 1
        if near.changes != NULL and link[DETOURS] and axis < last:
            sift(found, count, near.changes + at, back, True)  # which leaves out the face
            if back:
                sift_ahead(found, count, runs.bits + first, near.changes + at, near.strides[axis])
        elif axis:
            sift(found, count, near.faces + (at - runs.words - 1), back, False)
    if near.values.data != NULL and axes == 1:
        sift(found, count, near.changes + at, 0, False)
    return near.values.data == NULL or axes == 1


cdef inline Py_ssize_t list_bits(uint64_t* words, uint16_t* listed) noexcept nogil:
    """List the set bits of a block, and return how many. No branch depends on a single word.

    Each round takes one bit from every word that has any left.
    """
    cdef uint16_t origins[BLOCK]
    cdef uint64_t zeros[BLOCK]
    cdef Py_ssize_t i, count, left = 0, total = 0
    for i in range(BLOCK):
        zeros[i] = 0
    cdef uint64_t word, occupied = unequal(words, zeros, sizeof(uint64_t))
    while occupied:
        i = lowest_bit(occupied)
        words[left], origins[left] = words[i], <uint16_t>(64 * i)
        occupied, left = occupied & (occupied - 1), left + 1
    while left:
        count, left = left, 0
        for i in range(count):
            word = words[i]
            listed[total + i] = <uint16_t>(origins[i] + lowest_bit(word))
            word &= word - 1
            words[left], origins[left] = word, origins[i]
            left += word != 0
        total += count
    return total


cdef inline Py_ssize_t keep_equal(
    const Neighbours* near, Py_ssize_t origin, Py_ssize_t back, uint16_t* listed, Py_ssize_t count
) noexcept nogil:
    """Keep the listed voxels that equal their neighbours. Alone in a loop, the loads overlap."""
    cdef uint8_t equal[64 * BLOCK]
    cdef Py_ssize_t i, kept = 0
    for i in range(count):
        equal[i] = same_value(near, origin + listed[i], origin + listed[i] - back)
    for i in range(count):
        listed[kept] = listed[i]
        kept += equal[i]
    return kept


cdef inline void join_block(
    const Runs* runs, const Neighbours* near, const Py_ssize_t* link, Py_ssize_t* parent,
    Py_ssize_t first, Py_ssize_t stop, Py_ssize_t first_run
) noexcept nogil:
    cdef uint64_t found[BLOCK]
    cdef uint16_t listed[64 * BLOCK]
    cdef Py_ssize_t i, count, other, back = link[BACK]
    first = max(first, back >> 6)
    if first >= stop:
        return
    find_contacts(runs, near, link, first, stop - first, found)
    cdef bint equal = sift_contacts(runs, near, link, first, stop - first, found)
    for i in range(stop - first, BLOCK):
        found[i] = 0
    count = list_bits(found, listed)
    if not equal:
        count = keep_equal(near, 64 * first, back, listed, count)
    for i in range(count):
        other = run_at(runs, 64 * first + listed[i] - back)
        if other >= first_run:
            unite(parent, run_at(runs, 64 * first + listed[i]), other)


cdef inline void join_words(
    const Runs* runs, const Neighbours* near, Py_ssize_t* parent, Py_ssize_t first,
    Py_ssize_t stop, Py_ssize_t first_run, Watch* watch
) noexcept nogil:
    """Unite the runs in these words with earlier ones, from `first_run` on."""
    cdef Py_ssize_t k, end
    while first < stop and not interrupted(watch):
        end = min(first + BLOCK, stop)
        if runs.bits[first] or runs.before[end] > runs.before[first]:
            for k in range(near.count):
                join_block(runs, near, near.links + k * (STEPS + near.ndim), parent, first, end,
                           first_run)
        first = end
