# Unsigned keys of any width, and their stable sort.
#
# The width is a variable, not a fused type: its branch is always predicted, and one body serves.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t, uint64_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.runtime cimport Watch, interrupted_at, lowest_bit, prefetch

ctypedef fused index_t:
    int32_t
    int64_t

cdef enum:
    DIGIT_BITS = 11
    DIGITS = 1 << DIGIT_BITS
    AHEAD = 16  # how many steps early a random access is prefetched

cdef struct Keys:
    uint8_t* data
    Py_ssize_t width


cdef inline uint64_t get(Keys keys, Py_ssize_t at) noexcept nogil:
    if keys.width == 1:
        return keys.data[at]
    if keys.width == 2:
        return (<uint16_t*>keys.data)[at]
    if keys.width == 4:
        return (<uint32_t*>keys.data)[at]
    return (<uint64_t*>keys.data)[at]


cdef inline void put(Keys keys, Py_ssize_t at, uint64_t key) noexcept nogil:
    if keys.width == 1:
        keys.data[at] = <uint8_t>key
    elif keys.width == 2:
        (<uint16_t*>keys.data)[at] = <uint16_t>key
    elif keys.width == 4:
        (<uint32_t*>keys.data)[at] = <uint32_t>key
    else:
        (<uint64_t*>keys.data)[at] = key


cdef inline bint cut_short(Watch* watch, Py_ssize_t position) noexcept nogil:
    """A tile is soon done, and has no watch."""
    return watch != NULL and interrupted_at(watch, position)


cdef inline uint64_t count_digits(
    Keys keys, const index_t* order, Py_ssize_t count, int shift, index_t* counts, Watch* watch
) noexcept nogil:
    """Count the digits at `shift`, and return the bits in which any keys differ."""
    cdef uint64_t key, first = get(keys, order[0]), differing = 0
    cdef Py_ssize_t k
    memset(counts, 0, DIGITS * sizeof(index_t))
    for k in range(count):
        if cut_short(watch, k):
            return 0
        key = get(keys, order[k])
        counts[key >> shift & (DIGITS - 1)] += 1
        differing |= key ^ first
    return differing


cdef inline void sort_by_key(
    Keys keys, index_t* order, index_t* spare, Py_ssize_t count, Watch* watch
) noexcept nogil:
    """Sort the indices in `order` by radix, on those digits of their keys that differ."""
    cdef index_t[DIGITS] places
    cdef index_t[DIGITS] counts  # each pass counts for the next
    cdef index_t* source = order
    cdef index_t* target = spare
    cdef index_t point, total
    cdef uint64_t key, unsorted = count_digits(keys, order, count, 0, counts, watch)
    cdef Py_ssize_t k, digit
    cdef int shift = 0, next_shift
    if unsorted and not unsorted & (DIGITS - 1):
        shift = lowest_bit(unsorted)
        unsorted = count_digits(keys, order, count, shift, counts, watch)
    while unsorted:
        unsorted &= ~(<uint64_t>(DIGITS - 1) << shift)
        next_shift = lowest_bit(unsorted) if unsorted else 0
        total = 0
        for digit in range(DIGITS):
            places[digit], total, counts[digit] = total, total + counts[digit], 0
        for k in range(count):
            if cut_short(watch, k):
                return
            if k + 2 * AHEAD < count:
                prefetch(keys.data + keys.width * source[k + 2 * AHEAD])
            point = source[k]
            key = get(keys, point)
            digit = key >> shift & (DIGITS - 1)
            places[digit] += 1
            target[places[digit] - 1] = point
            if unsorted:
                counts[key >> next_shift & (DIGITS - 1)] += 1
        source, target, shift = target, source, next_shift
    if source != order:
        memcpy(order, source, count * sizeof(index_t))
