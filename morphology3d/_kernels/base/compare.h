/* More operations on the vectors of vector.h: minima, comparisons and differences. See compare.pxd. */
#ifndef MORPHOLOGY3D_COMPARE_H
#define MORPHOLOGY3D_COMPARE_H

#include "runtime.h"
#include "vector.h"

/* Where there is no instruction for a minimum: it is whichever of the two is not the maximum. */
#define M3D_OTHER(a, b, one) m3d_xor(m3d_xor(a, b), one)

#if defined(__x86_64__) || defined(_M_X64)

#define m3d_min8 M3D_LANES(min_epu8)
#define m3d_min16 M3D_LANES(min_epi16)
#ifdef __AVX2__
#define m3d_min32 _mm256_min_epi32
#else
#define m3d_min32(a, b) M3D_OTHER(a, b, m3d_max32(a, b))
#endif
#define m3d_greater_bytes M3D_LANES(cmpgt_epi8)
#define m3d_subtract_bytes M3D_LANES(sub_epi8)
#define m3d_sink8 M3D_LANES(subs_epu8)
#define m3d_sink16 M3D_LANES(subs_epi16)

#elif defined(__aarch64__) || defined(_M_ARM64)

#define m3d_min8 vminq_u8
#define m3d_min16(a, b) \
    vreinterpretq_u8_s16(vminq_s16(vreinterpretq_s16_u8(a), vreinterpretq_s16_u8(b)))
#define m3d_min32(a, b) \
    vreinterpretq_u8_s32(vminq_s32(vreinterpretq_s32_u8(a), vreinterpretq_s32_u8(b)))
#define m3d_greater_bytes(a, b) vcgtq_s8(vreinterpretq_s8_u8(a), vreinterpretq_s8_u8(b))
#define m3d_subtract_bytes vsubq_u8
#define m3d_sink8 vqsubq_u8
#define m3d_sink16(a, b) \
    vreinterpretq_u8_s16(vqsubq_s16(vreinterpretq_s16_u8(a), vreinterpretq_s16_u8(b)))

#else

#define M3D_MIN(a, b) (a < b ? a : b)
#define M3D_GREATER(a, b) ((a ^ 0x80) > (b ^ 0x80) ? 0xFF : 0)
#define M3D_SUBTRACT(a, b) (uint8_t)(a - b)
#define M3D_SINK8(a, b) (uint8_t)(a > b ? a - b : 0)
#define M3D_SINK16(a, b) (int16_t)(a - b > INT16_MIN ? a - b : INT16_MIN)
M3D_LANEWISE(m3d_min8, u8, M3D_MIN)
M3D_LANEWISE(m3d_min16, i16, M3D_MIN)
M3D_LANEWISE(m3d_min32, i32, M3D_MIN)
M3D_LANEWISE(m3d_greater_bytes, u8, M3D_GREATER)
M3D_LANEWISE(m3d_subtract_bytes, u8, M3D_SUBTRACT)
M3D_LANEWISE(m3d_sink8, u8, M3D_SINK8)
M3D_LANEWISE(m3d_sink16, i16, M3D_SINK16)

#endif

#define m3d_min64(a, b) M3D_OTHER(a, b, m3d_max64(a, b))

static inline int m3d_nth_bit(uint64_t word, int n) {
#if defined(__BMI2__) && defined(__x86_64__)
    word = _pdep_u64((uint64_t)1 << n, word);
#else
    while (n--) {
        word &= word - 1;
    }
#endif
    return m3d_lowest_bit(word);
}

#endif
