# The lines along the middle axis of an (outer, length, inner) array, for the distance kernels.

# Squared distances. The engine picks float only where it holds them exactly.
ctypedef fused square_t:
    float
    double


cdef inline Py_ssize_t line_start(
    Py_ssize_t line, Py_ssize_t length, Py_ssize_t inner
) noexcept nogil:
    """The flat index of a line's first voxel. Its other voxels follow `inner` apart."""
    return line // inner * length * inner + line % inner


cdef inline Py_ssize_t items_per_turn(Py_ssize_t voxels) noexcept nogil:
    """How many items of this size a thread takes at once, so that handing them out costs little."""
    return 1 + 65536 // voxels


cdef inline bint same_shape(const Py_ssize_t* first, const Py_ssize_t* second) noexcept nogil:
    """Whether two arrays of three dimensions have one shape."""
    return first[0] == second[0] and first[1] == second[1] and first[2] == second[2]
