/* What Cython cannot say about threads, signals and the processor. Declared in runtime.pxd. */
#ifndef MORPHOLOGY3D_RUNTIME_H
#define MORPHOLOGY3D_RUNTIME_H

#include <Python.h>
#include <stdint.h>
#include <time.h>

#ifdef _OPENMP
#include <omp.h>
#define m3d_thread_number() omp_get_thread_num()
#define m3d_team_size() omp_get_num_threads()
#define m3d_max_threads() omp_get_max_threads()
#else
#define m3d_thread_number() 0
#define m3d_team_size() 1
#define m3d_max_threads() 1
#endif

#ifdef _MSC_VER
#include <intrin.h>
static inline int m3d_lowest_bit(uint64_t word) {
    unsigned long index;
    _BitScanForward64(&index, word);
    return (int)index;
}
static inline int m3d_highest_bit(uint64_t word) {
    unsigned long index;
    _BitScanReverse64(&index, word);
    return (int)index;
}
#define m3d_count_bits(word) ((int)__popcnt64(word))
#else
#define m3d_lowest_bit(word) __builtin_ctzll(word)
#define m3d_highest_bit(word) (63 - __builtin_clzll(word))
#define m3d_count_bits(word) __builtin_popcountll(word)
#endif

#ifdef __GNUC__
#define m3d_prefetch(address) __builtin_prefetch(address)
#else
#define m3d_prefetch(address) ((void)(address))
#endif

static inline int m3d_has_avx2(void) {
#if defined(_M_X64)
    int basic[4], extended[4];
    __cpuid(basic, 1);
    __cpuidex(extended, 7, 0);
    const int avx2_bmi = 1 << 5 | 1 << 3 | 1 << 8, osxsave = 1 << 27;
    return (basic[2] & osxsave) && (_xgetbv(0) & 6) == 6 && (extended[1] & avx2_bmi) == avx2_bmi;
#elif defined(__x86_64__)
    return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
           __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
#else
    return 0;
#endif
}

#ifdef _WIN32
__declspec(dllimport) void __stdcall Sleep(unsigned long milliseconds);
#define m3d_nap() Sleep(1)
#else
#define m3d_nap() nanosleep(&(struct timespec){0, 50000}, NULL)
#endif

typedef struct {
    volatile int stopped, waiting;
    int64_t tick;
} m3d_watch;

/* Changes about eight times a second. */
static inline int64_t m3d_tick(void) {
    struct timespec now;
    timespec_get(&now, TIME_UTC);
    return (int64_t)now.tv_sec * 8 + (now.tv_nsec >> 27);
}

static inline void m3d_watch_start(m3d_watch *watch) {
    watch->stopped = watch->waiting = 0;
    watch->tick = m3d_tick();
}

/* Thread 0 is the caller's, so a handler's exception stays pending where the caller finds it. */
static inline int m3d_interrupted(m3d_watch *watch) {
    if (m3d_thread_number() == 0 && !watch->stopped && m3d_tick() != watch->tick) {
        PyGILState_STATE state = PyGILState_Ensure();
        watch->stopped = PyErr_CheckSignals() < 0;
        PyGILState_Release(state);
        watch->tick = m3d_tick();
    }
    return watch->stopped;
}

/* Only thread 0 hears Ctrl-C, so it must go on listening once its own work is done. */
static inline void m3d_wait_for_team(m3d_watch *watch) {
#ifdef _OPENMP
#pragma omp atomic
    watch->waiting += 1;
    while (omp_get_thread_num() == 0 && watch->waiting < omp_get_num_threads()) {
        m3d_interrupted(watch);
        m3d_nap();
    }
#endif
}

#define m3d_watch_finish(watch) ((watch)->stopped ? -1 : 0)

#endif
