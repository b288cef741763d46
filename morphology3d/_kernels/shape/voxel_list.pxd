# The check at the entry of each kernel that visits a list of voxels in a padded volume of bytes.

from libc.stdint cimport uint8_t


cdef inline int check_list(
    const uint8_t[::1] state, Py_ssize_t plane, Py_ssize_t row, const Py_ssize_t[::1] voxels,
    Py_ssize_t room
) except -1:
    """Refuse a voxel whose neighbourhood leaves `state`, and an output with too little `room`."""
    cdef Py_ssize_t k, margin = plane + row + 1
    if not 0 < row <= plane <= state.shape[0] or room < voxels.shape[0]:
        raise ValueError("the strides or the output do not fit the volume and its list")
    for k in range(voxels.shape[0]):
        if not margin <= voxels[k] < state.shape[0] - margin - 1:
            raise ValueError("a listed voxel lies outside the volume")
    return 0
