/* As many doubles as one register holds, under C's ordinary arithmetic operators.
 *
 * Declared, and explained, in reals.pxd. */
#ifndef MORPHOLOGY3D_REALS_H
#define MORPHOLOGY3D_REALS_H

#include <Python.h>
#include <stdint.h>
#include <string.h>

#if defined(__GNUC__) && defined(__AVX2__)
#include <immintrin.h>
typedef __m256d m3d_reals;
#define m3d_repeat_real _mm256_set1_pd
#define m3d_lesser _mm256_min_pd
#define m3d_greater _mm256_max_pd
#define m3d_unequal_reals(a, b) _mm256_movemask_pd(_mm256_cmp_pd(a, b, _CMP_NEQ_UQ))
#define M3D_EACH(item) {item(0), item(1), item(2), item(3)}
#elif defined(__GNUC__) && defined(__SSE2__)
#include <emmintrin.h>
typedef __m128d m3d_reals;
#define m3d_repeat_real _mm_set1_pd
#define m3d_lesser _mm_min_pd
#define m3d_greater _mm_max_pd
#define m3d_unequal_reals(a, b) _mm_movemask_pd(_mm_cmpneq_pd(a, b))
#define M3D_EACH(item) {item(0), item(1)}
#elif defined(__GNUC__) && defined(__aarch64__)
#include <arm_neon.h>
typedef float64x2_t m3d_reals;
#define m3d_repeat_real vdupq_n_f64
#define m3d_lesser vminnmq_f64
#define m3d_greater vmaxnmq_f64
static inline int m3d_unequal_reals(m3d_reals a, m3d_reals b) {
    return (a[0] != b[0]) | (a[1] != b[1]) << 1;
}
#define M3D_EACH(item) {item(0), item(1)}
#else
typedef double m3d_reals;
#define m3d_repeat_real(value) ((double)(value))
static inline double m3d_lesser(double a, double b) { return a < b ? a : b; }
static inline double m3d_greater(double a, double b) { return a > b ? a : b; }
#define m3d_unequal_reals(a, b) ((a) != (b))
#define M3D_EACH(item) {item(0)}
#endif

#if defined(__GNUC__)
typedef uint64_t m3d_wholes __attribute__((vector_size(sizeof(m3d_reals))));
#else
typedef uint64_t m3d_wholes;
#endif

#define M3D_REALS ((int)(sizeof(m3d_reals) / sizeof(double)))

static inline m3d_reals m3d_load_reals(const double *at) {
    m3d_reals reals;
    memcpy(&reals, at, sizeof reals);
    return reals;
}

static inline void m3d_store_reals(double *at, m3d_reals reals) {
    memcpy(at, &reals, sizeof reals);
}

/* From 2^52 on, doubles are whole, and count up in their low bits. */
static inline m3d_reals m3d_round_into(int64_t *at, m3d_reals reals) {
    const m3d_reals shift = m3d_repeat_real(0x1.8p52), shifted = reals + shift;
    m3d_wholes wholes;
    memcpy(&wholes, &shifted, sizeof wholes);
    wholes -= UINT64_C(0x4338000000000000);
    memcpy(at, &wholes, sizeof wholes);
    return shifted - shift;
}

/* Plain loads: on many processors the gather instruction is slower. */
static inline m3d_reals m3d_pick_reals(const double *table, const int64_t *rows, int pitch) {
#define M3D_PICK(lane) table[rows[lane] * pitch + lane]
    const m3d_reals picked = M3D_EACH(M3D_PICK);
    return picked;
}

#endif
