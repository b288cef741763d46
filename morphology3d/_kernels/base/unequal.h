/* Compare 64 voxels with 64 others, and return a bit for each pair. Declared in touching_runs.pxd. */
#ifndef MORPHOLOGY3D_UNEQUAL_H
#define MORPHOLOGY3D_UNEQUAL_H

#include "lanes.h"

#ifdef __AVX2__
#include <immintrin.h>

/* A bit for each of the 32 / width voxels of one vector. */
static inline uint64_t m3d_equal_lanes(const __m256i *a, const __m256i *b, int width) {
    const __m256i x = _mm256_loadu_si256(a), y = _mm256_loadu_si256(b);
    switch (width) {
    case 1:
        return (uint32_t)_mm256_movemask_epi8(_mm256_cmpeq_epi8(x, y));
    case 2: {
        const __m256i same = _mm256_cmpeq_epi16(x, y);
        return (uint32_t)_mm_movemask_epi8(
            _mm_packs_epi16(_mm256_castsi256_si128(same), _mm256_extracti128_si256(same, 1)));
    }
    case 4:
        return (uint32_t)_mm256_movemask_ps(_mm256_castsi256_ps(_mm256_cmpeq_epi32(x, y)));
    default:
        return (uint32_t)_mm256_movemask_pd(_mm256_castsi256_pd(_mm256_cmpeq_epi64(x, y)));
    }
}

static inline uint64_t m3d_unequal(const void *a, const void *b, int width) {
    uint64_t equal = 0;
    for (int k = 0; k < 2 * width; k++) {
        equal |= m3d_equal_lanes((const __m256i *)a + k, (const __m256i *)b + k, width)
                 << (k * (32 / width));
    }
    return ~equal;
}

#else

#define M3D_FLAG_UNEQUAL(type)                                                                     \
    for (int i = 0; i < 64; i++) flags[i] = ((const type *)a)[i] != ((const type *)b)[i]

/* Compilers vectorise the comparison into bytes; a multiplication gathers eight of those. */
static inline uint64_t m3d_unequal(const void *a, const void *b, int width) {
    uint8_t flags[64];
    uint64_t word = 0;
    switch (width) {
    case 1: M3D_FLAG_UNEQUAL(uint8_t); break;
    case 2: M3D_FLAG_UNEQUAL(uint16_t); break;
    case 4: M3D_FLAG_UNEQUAL(uint32_t); break;
    default: M3D_FLAG_UNEQUAL(uint64_t);
    }
    for (int k = 0; k < 8; k++) {
        word |= (m3d_load_word(flags + 8 * k) * 0x0102040810204080u >> 56) << (8 * k);
    }
    return word;
}

#endif
#endif
