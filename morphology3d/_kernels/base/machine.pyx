"""What the processor and the OpenMP runtime offer."""

from cython.parallel cimport prange

from morphology3d._kernels.base.runtime cimport openmp_max_threads, processor_has_avx2


cdef extern from *:
    """
    #ifdef _OPENMP
    #define m3d_processors() omp_get_num_procs()
    #else
    #define m3d_processors() 1
    #endif
    """
    int openmp_processors "m3d_processors"()


def has_avx2():
    """Whether the kernels in the avx2 folder can run here."""
    return processor_has_avx2()


def max_threads():
    """OpenMP's own limit, which OMP_NUM_THREADS and threadpoolctl set."""
    return openmp_max_threads()


def processors():
    """The processors that this process had before OpenMP pinned any of its threads."""
    return openmp_processors()


def start_threads(int threads):
    """Make OpenMP start its team now, and return how many threads were asked to run."""
    cdef int _, started = 0
    for _ in prange(threads, nogil=True, num_threads=threads):
        started += 1
    return started
