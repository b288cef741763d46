# Threads, Ctrl-C, bit counting and entry checks, for every kernel.
#
# A kernel that can run for long answers Ctrl-C like this:
#
#     cdef Watch watch
#     start_watch(&watch)
#     for item in prange(items, nogil=True, num_threads=threads, schedule="dynamic"):
#         if not interrupted(&watch):
#             work(item, &scratch[thread_number(), 0])
#     finish_watch(&watch)

from libc.stdint cimport uint64_t


cdef extern from "runtime.h" nogil:
    # True in a bounds-checked build: guards the checks of code that works through pointers.
    const bint CHECKED "MORPHOLOGY3D_CHECKED"

    int thread_number "m3d_thread_number"()
    int team_size "m3d_team_size"()
    int openmp_max_threads "m3d_max_threads"()
    bint processor_has_avx2 "m3d_has_avx2"()

    void prefetch "m3d_prefetch"(const void* address)
    int lowest_bit "m3d_lowest_bit"(uint64_t nonzero_word)
    int highest_bit "m3d_highest_bit"(uint64_t nonzero_word)
    int count_bits "m3d_count_bits"(uint64_t word)

    ctypedef struct Watch "m3d_watch":
        pass

    void start_watch "m3d_watch_start"(Watch* watch)
    # Reads the clock, about 30 ns: call it per plane or per long row, not per voxel.
    bint interrupted "m3d_interrupted"(Watch* watch)
    # Ends a parallel block in which each thread has one long task.
    void wait_for_team "m3d_wait_for_team"(Watch* watch)
    # Raises what the signal handler raised. Call it with the GIL, before any other Python code.
    int finish_watch "m3d_watch_finish"(Watch* watch) except -1


cdef enum:
    MAX_DIMENSIONS = 64  # NumPy's limit


cdef inline bint interrupted_at(Watch* watch, Py_ssize_t position) noexcept nogil:
    """Look for Ctrl-C now and then along a line or a list, which may hold billions of voxels."""
    return position & 0xFFF == 0xFFF and interrupted(watch)


cdef inline bint cut_short(Watch* watch, Py_ssize_t position) noexcept nogil:
    """Do as `interrupted_at`. Work that is soon done may pass NULL for a watch."""
    return watch != NULL and interrupted_at(watch, position)


cdef inline int require(bint holds, str demand) except -1:
    """Refuse, at a kernel's entry, arguments that would lead it outside its arrays."""
    if not holds:
        raise ValueError("the kernel requires: " + demand)
    return 0
