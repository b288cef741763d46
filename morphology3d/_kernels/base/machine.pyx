"""What the processor and the OpenMP runtime offer."""

from morphology3d._kernels.base.runtime cimport openmp_max_threads, processor_has_avx2


cdef extern from "team.h":
    int openmp_processors "m3d_processors"()
    int try_threads "m3d_try_threads"(int wanted, size_t stack)
    int openmp_start_team "m3d_start_team"(int threads)
    void openmp_end_team "m3d_end_team"()


def has_avx2():
    """Whether the kernels in the avx2 folder can run here."""
    return processor_has_avx2()


def max_threads():
    """OpenMP's own limit, which OMP_NUM_THREADS and threadpoolctl set."""
    return openmp_max_threads()


def processors():
    """The processors that this process had before OpenMP pinned any of its threads."""
    return openmp_processors()


def grow_team(int size, int wanted, size_t stack):
    """Grow the calling thread's team from `size` towards `wanted`, and return its new size.

    OpenMP ends the process if it cannot start a thread. So plain ones are tried first, with one to
    spare, and the GIL is held lest another thread take the room in between.
    """
    cdef int possible = size + try_threads(wanted - size + 1, stack) - 1
    if possible > size:
        openmp_start_team(possible)
    return max(possible, size)


def end_team():
    """End the calling thread's team. This hangs on one that was inherited through a fork."""
    openmp_end_team()
