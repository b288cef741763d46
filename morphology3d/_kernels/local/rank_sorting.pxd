# Sort the positions of a tile by their keys, and equal keys by position.
#
# An item holds a position in its low half, and in its high half up to 32 bits of the key: those in
# which the keys at hand differ. A radix sort then makes one pass for bytes, and never over three.

from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.compare cimport gray_t
from morphology3d._kernels.base.runtime cimport (
    Watch, highest_bit, interrupted, interrupted_at, lowest_bit,
)


cdef enum:
    DIGIT = 11  # bits in a pass, at most: its counters fit the first-level cache
    COUNTERS = 2048
    FEW = 32  # items, for which insertion is quicker
    MANY = 65536  # items, for which a pass is worth a look at the clock


cdef inline void sort_positions(
    const gray_t* keys, uint64_t* items, uint64_t* spare, Py_ssize_t count, Watch* watch
) noexcept nogil:
    """Leave the positions in the low halves of `items`: in some order, if interrupted."""
    cdef Py_ssize_t i, first = 0
    for i in range(count):
        items[i] = i
    if sort_by_leading_bits(keys, items, spare, count, watch):
        return
    # Keys that tie in their leading 32 bits have at most 32 more.
    for i in range(1, count + 1):
        if i == count or items[i] >> 32 != items[first] >> 32:
            if i - first > 1:
                sort_by_leading_bits(keys, items + first, spare, i - first, watch)
            first = i
        if interrupted_at(watch, i):
            return


cdef inline bint sort_by_leading_bits(
    const gray_t* keys, uint64_t* items, uint64_t* spare, Py_ssize_t count, Watch* watch
) noexcept nogil:
    """Return whether no further bits differ."""
    cdef gray_t key, first = keys[<uint32_t>items[0]], low = first, high = first
    cdef uint64_t differing = 0
    cdef uint32_t position
    cdef Py_ssize_t i
    for i in range(count):
        key = keys[<uint32_t>items[i]]
        low, high = min(low, key), max(high, key)
        differing |= <uint64_t>(key ^ first)
    if not differing:
        return True
    cdef int top = highest_bit(<uint64_t>high - <uint64_t>low) + 1
    cdef int bottom = max(lowest_bit(differing), top - 32)
    for i in range(count):
        position = <uint32_t>items[i]
        items[i] = (<uint64_t>keys[position] - <uint64_t>low) >> bottom << 32 | position
    if count <= FEW:
        insertion_sort(items, count)
    else:
        radix_sort(items, spare, count, top - bottom, watch)
    return bottom == lowest_bit(differing)


cdef inline void insertion_sort(uint64_t* items, Py_ssize_t count) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef uint64_t item
    for i in range(1, count):
        item, k = items[i], i
        while k and items[k - 1] > item:
            items[k] = items[k - 1]
            k -= 1
        items[k] = item


cdef inline void radix_sort(
    uint64_t* items, uint64_t* spare, Py_ssize_t count, int bits, Watch* watch
) noexcept nogil:
    """Sort by the lowest `bits` of the high halves. Short lists take more, shorter digits."""
    cdef uint32_t[COUNTERS] places
    cdef int longest = min(DIGIT, highest_bit(count) + 1)
    cdef int passes = (bits + longest - 1) // longest, digit = (bits + passes - 1) // passes
    cdef int shift = 32
    cdef uint64_t item, mask = (<uint64_t>1 << digit) - 1
    cdef uint64_t* source = items
    cdef uint64_t* target = spare
    cdef uint32_t total, place
    cdef Py_ssize_t i
    while shift < 32 + bits and not (count > MANY and interrupted(watch)):
        memset(places, 0, sizeof(uint32_t) << digit)
        for i in range(count):
            places[source[i] >> shift & mask] += 1
        total = 0
        for i in range(1 << digit):
            places[i], total = total, total + places[i]
        for i in range(count):
            item = source[i]
            place = places[item >> shift & mask]
            places[item >> shift & mask] = place + 1
            target[place] = item
        source, target = target, source
        shift += digit
    if source != items:
        memcpy(items, source, count * sizeof(uint64_t))
