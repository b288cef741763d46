/* What GNU OpenMP needs before it starts threads, and before a fork. Declared in machine.pyx. */
#ifndef MORPHOLOGY3D_TEAM_H
#define MORPHOLOGY3D_TEAM_H

#include "runtime.h"

#if defined(_OPENMP) && !defined(_WIN32)
#include <pthread.h>
#include <sched.h>
#include <stdlib.h>
#ifdef __linux__
#include <sys/syscall.h>
#include <unistd.h>
#endif

typedef struct {
    pthread_t thread;
    pthread_mutex_t *gate;
    long id;
} m3d_trial;

static void *m3d_wait_at_gate(void *argument) {
    m3d_trial *trial = argument;
#ifdef __linux__
    trial->id = syscall(SYS_gettid);
#endif
    pthread_mutex_lock(trial->gate);
    pthread_mutex_unlock(trial->gate);
    return NULL;
}

/* Return how many of `wanted` more threads can exist at once. A `stack` of 0 is the default. */
static int m3d_try_threads(int wanted, size_t stack) {
    pthread_mutex_t gate = PTHREAD_MUTEX_INITIALIZER;
    pthread_attr_t attributes;
    m3d_trial *trials = calloc(wanted, sizeof(m3d_trial));
    int started = 0;
    if (trials == NULL || pthread_attr_init(&attributes)) {
        free(trials);
        return 0;
    }
    if (stack) pthread_attr_setstacksize(&attributes, stack);
    pthread_mutex_lock(&gate);
    for (; started < wanted; started++) {
        trials[started].gate = &gate;
        if (pthread_create(&trials[started].thread, &attributes, m3d_wait_at_gate, trials + started))
            break;
    }
    pthread_mutex_unlock(&gate);
    for (int k = 0; k < started; k++) {
        pthread_join(trials[k].thread, NULL);
#ifdef __linux__
        /* A thread counts against the limits until the system has reaped it, a little later. */
        for (int tries = 0; tries < 10000 && !syscall(SYS_tgkill, getpid(), trials[k].id, 0); tries++)
            sched_yield();
#endif
    }
    pthread_attr_destroy(&attributes);
    free(trials);
    return started;
}
#else
#define m3d_try_threads(wanted, stack) (wanted)
#endif

static int m3d_start_team(int threads) {
    int started = 1;
#ifdef _OPENMP
#pragma omp parallel num_threads(threads)
    if (omp_get_thread_num() == 0) started = omp_get_num_threads();
#endif
    return started;
}

/* LLVM's and Microsoft's runtimes need no such help. */
#if defined(_OPENMP) && __GNUC__ >= 9 && !defined(__clang__)
#define m3d_end_team() ((void)omp_pause_resource_all(omp_pause_soft))
#else
#define m3d_end_team() ((void)0)
#endif

#ifdef _OPENMP
#define m3d_processors() omp_get_num_procs()
#else
#define m3d_processors() 1
#endif

#endif
