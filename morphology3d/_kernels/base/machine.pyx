"""What the processor and the OpenMP runtime offer."""

from cython.parallel cimport prange

from morphology3d._kernels.base.runtime cimport openmp_max_threads, processor_has_avx2


def has_avx2():
    """Whether the kernels in the avx2 folder can run here."""
    return processor_has_avx2()


def max_threads():
    """OpenMP's own limit, which OMP_NUM_THREADS and threadpoolctl set."""
    return openmp_max_threads()


def start_threads(int threads):
    """Make OpenMP start its team now, and return how many threads were asked to run."""
    cdef int _, started = 0
    for _ in prange(threads, nogil=True, num_threads=threads):
        started += 1
    return started
