# Sort the positions of a tile by their keys, and equal keys by position.
#
# An item holds a position in its low half, and in its high half up to 32 bits of the key: those in
# which the keys at hand differ. A radix sort then makes one pass for bytes, and never over three.

from libc.stdint cimport uint32_t, uint64_t

from morphology3d._kernels.base.compare cimport gray_t
from morphology3d._kernels.base.radix_sort cimport radix_sort
from morphology3d._kernels.base.runtime cimport Watch, highest_bit, interrupted_at, lowest_bit
from morphology3d._kernels.base.widths cimport Items


cdef enum:
    FEW = 32  # items, for which insertion is quicker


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
        radix_sort(Items(NULL, 0), items, spare, count, watch)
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
