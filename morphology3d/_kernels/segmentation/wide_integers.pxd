# Integers of 128 bits for running sums, and of 256 bits for what is computed from them.
#
# Both are in two's complement, and are built from unsigned words, which may wrap.

from libc.stdint cimport int64_t, uint32_t, uint64_t

cdef enum:
    LIMBS = 8

cdef struct Wide:
    uint64_t low
    uint64_t high

cdef struct Huge:
    uint32_t[LIMBS] limbs  # the least significant first


cdef inline Wide wide(int64_t value) noexcept nogil:
    return Wide(<uint64_t>value, <uint64_t>0 - (value < 0))


cdef inline void increase(Wide* total, Wide term) noexcept nogil:
    total.low += term.low
    total.high += term.high + (total.low < term.low)


cdef inline void increase_by_product(Wide* total, uint64_t a, uint64_t b) noexcept nogil:
    cdef uint64_t a_low = <uint32_t>a, b_low = <uint32_t>b, mixed
    increase(total, Wide(a_low * b_low, 0))
    if (a | b) >> 32:
        mixed = (a >> 32) * b_low
        increase(total, Wide(mixed << 32, mixed >> 32))
        mixed = a_low * (b >> 32)
        increase(total, Wide(mixed << 32, (mixed >> 32) + (a >> 32) * (b >> 32)))


cdef inline Huge huge(Wide value) noexcept nogil:
    cdef Huge result
    cdef int k
    for k in range(2):
        result.limbs[k] = <uint32_t>(value.low >> 32 * k)
        result.limbs[2 + k] = <uint32_t>(value.high >> 32 * k)
    for k in range(4, LIMBS):
        result.limbs[k] = <uint32_t>(0 - (value.high >> 63))
    return result


cdef inline Huge negated(Huge value) noexcept nogil:
    cdef uint64_t carry = 1
    cdef int k
    for k in range(LIMBS):
        carry += <uint32_t>~value.limbs[k]
        value.limbs[k] = <uint32_t>carry
        carry >>= 32
    return value


cdef inline Huge plus_product(Huge total, Huge a, Huge b) noexcept nogil:
    """total + a * b. It is quickest if `a` is small and not negative."""
    cdef uint64_t carry
    cdef int i, j
    for i in range(LIMBS):
        if a.limbs[i]:
            carry = 0
            for j in range(LIMBS - i):
                carry += <uint64_t>a.limbs[i] * b.limbs[j] + total.limbs[i + j]
                total.limbs[i + j] = <uint32_t>carry
                carry >>= 32
    return total


cdef inline double rounded(Huge value) noexcept nogil:
    cdef bint negative = value.limbs[LIMBS - 1] >> 31
    cdef double size = 0
    cdef int k
    if negative:
        value = negated(value)
    for k in range(LIMBS - 1, -1, -1):
        size = size * 4294967296.0 + value.limbs[k]
    return -size if negative else size
