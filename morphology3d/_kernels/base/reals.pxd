# Vectors of doubles. Cython takes one for a single number, and so lets +, - and * through to C.

from libc.stdint cimport int64_t


cdef extern from "reals.h" nogil:
    ctypedef double Reals "m3d_reals"

    const int REALS "M3D_REALS"

    Reals load "m3d_load_reals"(const double* source)
    void store "m3d_store_reals"(double* target, Reals a)
    Reals repeat "m3d_repeat_real"(double value)
    # Both give b where a is NaN.
    Reals lesser "m3d_lesser"(Reals a, Reals b)
    Reals greater "m3d_greater"(Reals a, Reals b)
    # A bit for each lane that differs.
    int unequal "m3d_unequal_reals"(Reals a, Reals b)
    # Returns the nearest whole numbers, and stores them as integers too.
    Reals round_into "m3d_round_into"(int64_t* target, Reals a)
    # Lane i is table[rows[i] * pitch + i].
    Reals pick "m3d_pick_reals"(const double* table, const int64_t* rows, int pitch)
