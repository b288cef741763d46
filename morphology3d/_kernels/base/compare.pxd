# Both extremes of two vectors of keys, for any width, and comparisons and differences.

from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint64_t

from morphology3d._kernels.base.vector cimport Vector, max8, max16, max32, max64

ctypedef fused gray_t:  # the keys of vector.pxd, less bits
    uint8_t
    int16_t
    int32_t
    int64_t


cdef extern from "compare.h" nogil:
    Vector min8 "m3d_min8"(Vector a, Vector b)
    Vector min16 "m3d_min16"(Vector a, Vector b)
    Vector min32 "m3d_min32"(Vector a, Vector b)
    Vector min64 "m3d_min64"(Vector a, Vector b)
    # -1 where a > b as signed bytes, and else 0.
    Vector greater_bytes "m3d_greater_bytes"(Vector a, Vector b)
    Vector subtract_bytes "m3d_subtract_bytes"(Vector a, Vector b)
    # Keys less depths, which are not negative, but never below the lowest key.
    Vector sink8 "m3d_sink8"(Vector keys, Vector depths)
    Vector sink16 "m3d_sink16"(Vector keys, Vector depths)
    # The place of the set bit that has n set bits below it. There must be one.
    int nth_bit "m3d_nth_bit"(uint64_t word, int n)


cdef inline Vector lesser(Vector a, Vector b, const gray_t* _) noexcept nogil:
    if gray_t is uint8_t:
        return min8(a, b)
    elif gray_t is int16_t:
        return min16(a, b)
    elif gray_t is int32_t:
        return min32(a, b)
    else:
        return min64(a, b)


cdef inline Vector greater(Vector a, Vector b, const gray_t* _) noexcept nogil:
    if gray_t is uint8_t:
        return max8(a, b)
    elif gray_t is int16_t:
        return max16(a, b)
    elif gray_t is int32_t:
        return max32(a, b)
    else:
        return max64(a, b)
