# Vectors of keys, and the one loop in which flat morphology spends its time.
#
# A key is a voxel recoded so that the wanted extreme is always the maximum (see rows.pxd). That
# leaves one kernel per width, and one for bits, whose maximum is OR.

from libc.stdint cimport int8_t, int16_t, int32_t, int64_t, uint8_t, uint64_t

ctypedef int8_t bits_t

ctypedef fused key_t:
    bits_t
    uint8_t
    int16_t
    int32_t
    int64_t


cdef extern from "vector.h" nogil:
    ctypedef struct Vector "m3d_vector":
        pass

    const Py_ssize_t VECTOR "M3D_VECTOR_BYTES"

    void* pinned "m3d_pinned"(const void* address)
    Vector load "m3d_load"(const void* source)
    void store "m3d_store"(void* target, Vector a)
    Vector repeat "m3d_repeat"(uint64_t word)
    Vector bit_and "m3d_and"(Vector a, Vector b)
    Vector bit_or "m3d_or"(Vector a, Vector b)
    Vector bit_xor "m3d_xor"(Vector a, Vector b)
    Vector equal_bytes "m3d_equal_bytes"(Vector a, Vector b)
    Vector max8 "m3d_max8"(Vector a, Vector b)
    Vector max16 "m3d_max16"(Vector a, Vector b)
    Vector max32 "m3d_max32"(Vector a, Vector b)
    Vector max64 "m3d_max64"(Vector a, Vector b)


cdef enum:
    # Vectors handled at once: enough to hide each one's latency, few enough to stay in registers.
    BLOCK = 8


cdef inline Vector raised(Vector a, const key_t* keys) noexcept nogil:
    """The maximum of `a` and the vector at `keys`."""
    if key_t is bits_t:
        return bit_or(a, load(keys))
    elif key_t is uint8_t:
        return max8(a, load(keys))
    elif key_t is int16_t:
        return max16(a, load(keys))
    elif key_t is int32_t:
        return max32(a, load(keys))
    else:
        return max64(a, load(keys))


cdef inline void shifted_maximum(
    key_t* target,
    const key_t* first,
    const key_t* base,
    const Py_ssize_t* shifts,
    Py_ssize_t count,
    Py_ssize_t length,
) noexcept nogil:
    """target[i] = the maximum of first[i] and of base[i + shift] for each of `count` shifts.

    `length` is rounded up to whole blocks. A source may be the target itself, or lie ahead of it.
    """
    cdef Py_ssize_t lanes = VECTOR // sizeof(key_t), i = 0, k, v
    cdef Vector[BLOCK] best
    cdef const key_t* source
    while i < length:
        for v in range(BLOCK):
            best[v] = load(first + i + v * lanes)
        for k in range(count):
            source = <const key_t*>pinned(base + i + shifts[k])
            for v in range(BLOCK):
                best[v] = raised(best[v], source + v * lanes)
        for v in range(BLOCK):
            store(target + i + v * lanes, best[v])
        i += BLOCK * lanes
