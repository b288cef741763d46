/* One vector register, and the few operations that the row kernels need. Declared in vector.pxd.
 *
 * Compilers vectorise simple loops unaided, but do not keep eight running maxima in registers. */
#ifndef MORPHOLOGY3D_VECTOR_H
#define MORPHOLOGY3D_VECTOR_H

#include <stdint.h>
#include <string.h>

#if defined(__x86_64__) || defined(_M_X64)

#include <immintrin.h>
#ifdef __AVX2__
typedef __m256i m3d_vector;
#define M3D_LANES(name) _mm256_##name
#define M3D_WHOLE(name) _mm256_##name##_si256
#else
typedef __m128i m3d_vector;
#define M3D_LANES(name) _mm_##name
#define M3D_WHOLE(name) _mm_##name##_si128
#endif

#define m3d_load(from) M3D_WHOLE(loadu)((const m3d_vector *)(from))
#define m3d_store(to, a) M3D_WHOLE(storeu)((m3d_vector *)(to), a)
#define m3d_repeat(word) M3D_LANES(set1_epi64x)((int64_t)(word))
#define m3d_and M3D_WHOLE(and)
#define m3d_or M3D_WHOLE(or)
#define m3d_xor M3D_WHOLE(xor)
#define m3d_equal_bytes M3D_LANES(cmpeq_epi8)
#define m3d_max8 M3D_LANES(max_epu8)
#define m3d_max16 M3D_LANES(max_epi16)

#ifdef __AVX2__
#define m3d_max32 _mm256_max_epi32
static inline m3d_vector m3d_max64(m3d_vector a, m3d_vector b) {
    return _mm256_blendv_epi8(b, a, _mm256_cmpgt_epi64(a, b));
}
#else
static inline m3d_vector m3d_select(m3d_vector where, m3d_vector a, m3d_vector b) {
    return m3d_xor(b, m3d_and(where, m3d_xor(a, b)));
}
static inline m3d_vector m3d_max32(m3d_vector a, m3d_vector b) {
    return m3d_select(_mm_cmpgt_epi32(a, b), a, b);
}
static inline m3d_vector m3d_max64(m3d_vector a, m3d_vector b) {
    /* The high halves decide; where they are equal, the borrow from the low halves does. */
    m3d_vector tied = m3d_and(_mm_cmpeq_epi32(a, b), _mm_sub_epi64(b, a));
    m3d_vector greater = m3d_or(_mm_cmpgt_epi32(a, b), tied);
    return m3d_select(_mm_shuffle_epi32(greater, _MM_SHUFFLE(3, 3, 1, 1)), a, b);
}
#endif

#elif defined(__aarch64__) || defined(_M_ARM64)

#include <arm_neon.h>
typedef uint8x16_t m3d_vector;

#define m3d_load(from) vld1q_u8((const uint8_t *)(from))
#define m3d_store(to, a) vst1q_u8((uint8_t *)(to), a)
#define m3d_repeat(word) vreinterpretq_u8_u64(vdupq_n_u64(word))
#define m3d_and vandq_u8
#define m3d_or vorrq_u8
#define m3d_xor veorq_u8
#define m3d_equal_bytes vceqq_u8
#define m3d_max8 vmaxq_u8
#define m3d_max16(a, b) \
    vreinterpretq_u8_s16(vmaxq_s16(vreinterpretq_s16_u8(a), vreinterpretq_s16_u8(b)))
#define m3d_max32(a, b) \
    vreinterpretq_u8_s32(vmaxq_s32(vreinterpretq_s32_u8(a), vreinterpretq_s32_u8(b)))
static inline m3d_vector m3d_max64(m3d_vector a, m3d_vector b) {
    uint64x2_t greater = vcgtq_s64(vreinterpretq_s64_u8(a), vreinterpretq_s64_u8(b));
    return vbslq_u8(vreinterpretq_u8_u64(greater), a, b);
}

#else /* Any other processor: loops, for the compiler to make the best of. */

typedef union {
    uint8_t u8[16];
    int16_t i16[8];
    int32_t i32[4];
    int64_t i64[2];
} m3d_vector;

static inline m3d_vector m3d_load(const void *from) {
    m3d_vector a;
    memcpy(&a, from, sizeof a);
    return a;
}
static inline void m3d_store(void *to, m3d_vector a) { memcpy(to, &a, sizeof a); }
static inline m3d_vector m3d_repeat(uint64_t word) {
    return (m3d_vector){.i64 = {(int64_t)word, (int64_t)word}};
}

#define M3D_LANEWISE(name, lanes, operation)                          \
    static inline m3d_vector name(m3d_vector a, m3d_vector b) {       \
        for (size_t i = 0; i < sizeof a / sizeof a.lanes[0]; i++)     \
            a.lanes[i] = operation(a.lanes[i], b.lanes[i]);           \
        return a;                                                     \
    }
#define M3D_AND(a, b) (a & b)
#define M3D_OR(a, b) (a | b)
#define M3D_XOR(a, b) (a ^ b)
#define M3D_EQUAL(a, b) (a == b ? 0xFF : 0)
#define M3D_MAX(a, b) (a > b ? a : b)
M3D_LANEWISE(m3d_and, i64, M3D_AND)
M3D_LANEWISE(m3d_or, i64, M3D_OR)
M3D_LANEWISE(m3d_xor, i64, M3D_XOR)
M3D_LANEWISE(m3d_equal_bytes, u8, M3D_EQUAL)
M3D_LANEWISE(m3d_max8, u8, M3D_MAX)
M3D_LANEWISE(m3d_max16, i16, M3D_MAX)
M3D_LANEWISE(m3d_max32, i32, M3D_MAX)
M3D_LANEWISE(m3d_max64, i64, M3D_MAX)

#endif

/* Hides how an address was summed. Else GCC repeats the sum in every load near it, and on Intel
 * processors a maximum with an indexed operand takes two slots where it needs one. */
static inline void *m3d_pinned(const void *address) {
#ifdef __GNUC__
    __asm__("" : "+r"(address));
#endif
    return (void *)address;
}

#define M3D_VECTOR_BYTES ((Py_ssize_t)sizeof(m3d_vector))

#endif
