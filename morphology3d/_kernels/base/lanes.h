/* As many 64-bit words as one register holds, under C's ordinary bitwise operators. */
#ifndef MORPHOLOGY3D_LANES_H
#define MORPHOLOGY3D_LANES_H

#include <Python.h>
#include <stdint.h>
#include <string.h>

#if PY_BIG_ENDIAN
typedef uint64_t m3d_lanes;
#define m3d_little_endian(word) __builtin_bswap64(word)
#else
#define m3d_little_endian(word) (word)
#if defined(__GNUC__) && defined(__AVX2__)
typedef uint64_t m3d_lanes __attribute__((vector_size(32)));
#elif defined(__GNUC__)
typedef uint64_t m3d_lanes __attribute__((vector_size(16)));
#else
typedef uint64_t m3d_lanes;
#endif
#endif

/* In memory, bit k of a word is bit k % 8 of byte k / 8, and there is no alignment. */
static inline uint64_t m3d_load_word(const uint8_t *at) {
    uint64_t word;
    memcpy(&word, at, sizeof word);
    return m3d_little_endian(word);
}

static inline m3d_lanes m3d_load_lanes(const uint8_t *at) {
    m3d_lanes lanes;
    memcpy(&lanes, at, sizeof lanes);
    return m3d_little_endian(lanes);
}

static inline void m3d_store_lanes(uint8_t *at, m3d_lanes lanes) {
    lanes = m3d_little_endian(lanes);
    memcpy(at, &lanes, sizeof lanes);
}

static inline int m3d_any_lane(m3d_lanes lanes) {
    uint64_t words[sizeof(m3d_lanes) / 8], seen = 0;
    memcpy(words, &lanes, sizeof lanes);
    for (size_t k = 0; k < sizeof lanes / 8; k++) {
        seen |= words[k];
    }
    return seen != 0;
}

#endif
