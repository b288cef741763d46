# Voxels as patterns of bits. A kernel that only moves or compares them needs one body per width.

from libc.stdint cimport uint8_t, uint16_t, uint32_t, uint64_t

ctypedef fused unsigned_t:
    uint8_t
    uint16_t
    uint32_t
    uint64_t
