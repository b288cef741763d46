# A stable radix sort, least significant digit first, on only those digits in which keys differ.
#
# What is sorted is a list of indices into keys, or of words that hold a key in their high half.
# Words take twice the room, and save a random read in each pass.

from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy, memset

from morphology3d._kernels.base.runtime cimport (
    Watch, cut_short, highest_bit, lowest_bit, prefetch,
)
from morphology3d._kernels.base.widths cimport Items, address, get

ctypedef fused sorted_t:
    int32_t
    int64_t
    uint64_t  # a word

cdef enum:
    DIGIT_BITS = 11  # at most: the counters fit the first-level cache
    DIGITS = 1 << DIGIT_BITS
    KEYS_AHEAD = 32


cdef inline uint64_t key_of(Items keys, sorted_t item) noexcept nogil:
    if sorted_t is uint64_t:
        return item >> 32
    else:
        return get(keys, item)


cdef inline uint64_t count_digits(
    Items keys, const sorted_t* items, Py_ssize_t count, uint64_t digit, sorted_t* counts,
    Watch* watch,
) noexcept nogil:
    """Count the values of the bits `digit`, and return the bits in which any keys differ."""
    cdef uint64_t key, first = key_of(keys, items[0]), differing = 0
    cdef int shift = lowest_bit(digit)
    cdef Py_ssize_t k
    memset(counts, 0, ((digit >> shift) + 1) * sizeof(sorted_t))
    for k in range(count):
        if cut_short(watch, k):
            return 0
        key = key_of(keys, items[k])
        counts[(key & digit) >> shift] += 1
        differing |= key ^ first
    return differing


cdef inline void radix_sort(
    Items keys, sorted_t* items, sorted_t* spare, Py_ssize_t count, Watch* watch
) noexcept nogil:
    """Sort `items`, or if interrupted leave them in some order. Short lists take short digits."""
    cdef sorted_t[DIGITS] places
    cdef sorted_t[DIGITS] counts  # each pass counts for the next
    cdef sorted_t* source = items
    cdef sorted_t* target = spare
    cdef sorted_t item, total
    cdef uint64_t key, mask = (<uint64_t>1 << min(DIGIT_BITS, highest_bit(count) + 1)) - 1
    cdef uint64_t unsorted = count_digits(keys, items, count, mask, counts, watch)
    cdef Py_ssize_t k, digit
    cdef int shift = 0, next_shift
    if unsorted and not unsorted & mask:
        shift = lowest_bit(unsorted)
        unsorted = count_digits(keys, items, count, mask << shift, counts, watch)
        for digit in range(<Py_ssize_t>(mask << shift >> shift) + 1, <Py_ssize_t>mask + 1):
            counts[digit] = 0  # the digit reaches beyond the word
    while unsorted:
        unsorted &= ~(mask << shift)
        next_shift = lowest_bit(unsorted) if unsorted else 0
        total = 0
        for digit in range(<Py_ssize_t>mask + 1):
            places[digit], total, counts[digit] = total, total + counts[digit], 0
        for k in range(count):
            if cut_short(watch, k):
                unsorted, target = 0, source
                break
            if sorted_t is not uint64_t:
                if k + KEYS_AHEAD < count:
                    prefetch(address(keys, source[k + KEYS_AHEAD]))
            item = source[k]
            key = key_of(keys, item)
            digit = key >> shift & mask
            places[digit] += 1
            target[places[digit] - 1] = item
            if unsorted:
                counts[key >> next_shift & mask] += 1
        source, target, shift = target, source, next_shift
    if source != items:
        memcpy(items, source, count * sizeof(sorted_t))
