# Move rows between the user's arrays and a kernel's scratch space.
#
# Loading applies the border rule, follows any strides, and recodes voxels as keys whose maximum is
# the wanted extreme: it swaps bytes, flips sign bits, complements for an erosion, and sends NaN to
# the top. A bool becomes one bit of a key, its lane. Storing undoes all that.

from cpython.memoryview cimport PyMemoryView_GET_BUFFER
from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.stdint cimport int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy

from morphology3d._kernels.base.runtime cimport MAX_DIMENSIONS, prefetch
from morphology3d._kernels.base.vector cimport (
    VECTOR, Vector, bit_and, bit_or, bit_xor, bits_t, equal_bytes, key_t, load, repeat, store,
)


cdef enum:
    MAX_AXES = MAX_DIMENSIONS + 2  # which the engine may add
    OUTSIDE = -1
    UNROLL = 8
    BATCH = 256  # strided bools are gathered this many at a time


cdef enum Mode:  # as in problem.MODES
    CONSTANT, REFLECT, MIRROR, NEAREST, WRAP


cdef struct Volume:
    char* data
    int ndim
    const Py_ssize_t* shape
    const Py_ssize_t* strides


cdef struct Coding:  # keys.Coding says what each field means
    int width
    bint swapped
    uint64_t flip
    int64_t infinity
    bint neutral
    const char* fill
    Mode modes[MAX_AXES]


cdef struct Run:  # positions that the border rule maps to index, index + step, ...
    Py_ssize_t index
    Py_ssize_t step
    Py_ssize_t length


cdef inline Volume volume_of(object view) noexcept:
    """Describe a `memoryview` of any rank and type, which the caller keeps alive."""
    cdef Py_buffer* buffer = PyMemoryView_GET_BUFFER(view)
    return Volume(<char*>buffer.buf, buffer.ndim, buffer.shape, buffer.strides)


cdef inline int read_coding(Coding* coding, object fields) except -1:
    """Unpack a `keys.Coding`, which the caller keeps alive."""
    cdef int axis
    coding.width, coding.swapped, coding.flip, coding.infinity, coding.neutral, fill, modes = fields
    coding.fill = fill
    if coding.width not in (0, 1, 2, 4, 8) or len(fill) != max(coding.width, 1):
        raise ValueError("coding must have a width of 0, 1, 2, 4 or 8, and a fill of one voxel")
    if len(modes) > MAX_AXES:
        raise ValueError("modes has more items than an array has axes")
    for axis in range(len(modes)):
        coding.modes[axis] = modes[axis]
        if not CONSTANT <= coding.modes[axis] <= WRAP:
            raise ValueError("modes must hold places in problem.MODES")
    return 0


cdef inline int check_types(object image, object out, const Coding* coding) except -1:
    """Refuse arrays whose voxels are not those that `coding` reads and writes."""
    source, target = image.dtype, out.dtype
    cdef Py_ssize_t size = max(coding.width, 1), read = source.itemsize, written = target.itemsize
    if read != size or written != size:
        raise TypeError(f"image and out must have {size} bytes a voxel, not {source} and {target}")
    if target is not source and target.kind != source.kind:
        raise TypeError(f"out has dtype {target}; pass the image's, {source}")
    return 0


cdef inline Run fold(Py_ssize_t position, Py_ssize_t size, Mode mode) noexcept nogil:
    """Where on an axis of `size` voxels a position falls, and for how long it goes on so."""
    cdef Py_ssize_t period
    if 0 <= position < size:
        return Run(position, 1, size - position)
    if mode == CONSTANT or mode == NEAREST or size == 1:
        return Run(
            OUTSIDE if mode == CONSTANT else 0 if position < 0 else size - 1,
            0,
            -position if position < 0 else PY_SSIZE_T_MAX,
        )
    period = size if mode == WRAP else 2 * size if mode == REFLECT else 2 * size - 2
    position %= period
    if position < 0:
        position += period
    if position < size:
        return Run(position, 1, size - position)
    return Run(period - position - (mode == REFLECT), -1, period - position)


cdef inline const char* step_to(
    const char* voxel, const Volume* volume, const Coding* coding, int axis, Py_ssize_t position
) noexcept nogil:
    """Move from the start of an axis to a position on it. NULL stands for the constant border."""
    cdef Py_ssize_t index = fold(position, volume.shape[axis], coding.modes[axis]).index
    if voxel == NULL or index == OUTSIDE:
        return NULL
    return voxel + index * volume.strides[axis]


cdef inline key_t highest(const key_t* _) noexcept nogil:
    return <key_t>((<uint64_t>1 << (8 * sizeof(key_t) - 1)) - 1)


cdef inline uint64_t each_byte(int value) noexcept nogil:
    return <uint8_t>value * <uint64_t>0x0101010101010101


cdef inline void copy_flipped(
    char* target, const char* source, Py_ssize_t size, uint64_t flip
) noexcept nogil:
    """Copy 8 bytes or more, through XOR. The last vector or word overlaps the one before."""
    cdef Vector mask = repeat(flip)
    cdef Py_ssize_t i = 0
    cdef uint64_t word
    if size < VECTOR:
        while i < size:
            i = min(i, size - 8)
            memcpy(&word, source + i, 8)
            word ^= flip
            memcpy(target + i, &word, 8)
            i += 8
        return
    while i < size - VECTOR:
        store(target + i, bit_xor(load(source + i), mask))
        i += VECTOR
    store(target + size - VECTOR, bit_xor(load(source + size - VECTOR), mask))


cdef inline void gather(
    key_t* keys, const char* source, Py_ssize_t stride, Py_ssize_t count, key_t flip
) noexcept nogil:
    cdef Py_ssize_t i
    cdef key_t voxel
    for i in range(count):
        memcpy(&voxel, source + i * stride, sizeof(key_t))
        keys[i] = voxel ^ flip


cdef inline void copy_in(
    key_t* keys, const char* source, Py_ssize_t stride, Py_ssize_t count, uint64_t flip
) noexcept nogil:
    """Copy voxels through XOR. Each constant stride is compiled apart, and so vectorised."""
    cdef Py_ssize_t size = sizeof(key_t), i = 0
    if stride == size and count * size >= 8:
        copy_flipped(<char*>keys, source, count * size, flip)
    elif stride == -size:
        gather(keys, source, -size, count, <key_t>flip)
    elif stride == 2 * size:
        gather(keys, source, 2 * size, count, <key_t>flip)
    elif stride == 3 * size:
        gather(keys, source, 3 * size, count, <key_t>flip)
    else:
        while i + UNROLL <= count:
            gather(keys + i, source + i * stride, stride, UNROLL, <key_t>flip)
            i += UNROLL
        gather(keys + i, source + i * stride, stride, count - i, <key_t>flip)


cdef inline void scatter(
    char* target, Py_ssize_t stride, const key_t* keys, Py_ssize_t count
) noexcept nogil:
    cdef Py_ssize_t i = 0, k
    while i + UNROLL <= count:
        for k in range(UNROLL):
            memcpy(target + (i + k) * stride, keys + i + k, sizeof(key_t))
        i += UNROLL
    for k in range(i, count):
        memcpy(target + k * stride, keys + k, sizeof(key_t))


cdef inline void swap_bytes(key_t* keys, Py_ssize_t count) noexcept nogil:
    cdef uint8_t* data = <uint8_t*>keys
    cdef uint8_t[8] voxel
    cdef Py_ssize_t size = sizeof(key_t), i, byte
    for i in range(count):
        if size == 2:
            keys[i] = <key_t>(<uint16_t>keys[i] << 8 | <uint16_t>keys[i] >> 8)
            continue
        for byte in range(size):
            voxel[byte] = data[i * size + byte]
        for byte in range(size):
            data[i * size + byte] = voxel[size - 1 - byte]


cdef inline key_t ordered(key_t bits) noexcept nogil:
    """Make the bits of a float compare as the float does; or undo that."""
    return bits ^ ((bits >> (8 * sizeof(key_t) - 1)) & highest(&bits))


cdef inline void encode(key_t* keys, Py_ssize_t count, const Coding* coding) noexcept nogil:
    """Turn voxels as they lay in memory into keys."""
    cdef key_t flip = <key_t>coding.flip, infinity = <key_t>coding.infinity, top = highest(keys)
    cdef Py_ssize_t i
    if sizeof(key_t) > 1 and coding.swapped:
        swap_bytes(keys, count)
    if sizeof(key_t) > 1 and infinity:
        for i in range(count):
            keys[i] = top if (keys[i] & top) > infinity else ordered(keys[i]) ^ flip
    else:
        for i in range(count):
            keys[i] ^= flip


cdef inline void load_keys(
    key_t* keys, const char* source, Py_ssize_t stride, Py_ssize_t count, const Coding* coding
) noexcept nogil:
    cdef bint plain = sizeof(key_t) == 1 or not (coding.swapped or coding.infinity)
    cdef uint64_t ones = ~<uint64_t>0, one_key = ones >> (64 - 8 * sizeof(key_t))
    cdef Py_ssize_t i = 0
    cdef key_t key
    if stride == 0:
        memcpy(&key, source, sizeof(key_t))
        encode(&key, 1, coding)
        while i < count:
            store(keys + i, repeat((<uint64_t>key & one_key) * (ones // one_key)))
            i += VECTOR // sizeof(key_t)
        return
    copy_in(keys, source, stride, count, coding.flip if plain else 0)
    if not plain:
        encode(keys, count, coding)


cdef inline void set_lane(bits_t* keys, Vector voxels, bint invert, int lane) noexcept nogil:
    """Fill one lane of a vector of keys, keep the lanes below it, and clear those above."""
    cdef Vector bit = repeat(each_byte(1 << lane)), below = repeat(each_byte((1 << lane) - 1))
    cdef Vector unset = bit_and(equal_bytes(voxels, repeat(0)), bit)
    store(keys, bit_or(bit_and(load(keys), below), bit_xor(unset, repeat(0) if invert else bit)))


cdef inline void load_bits(
    bits_t* keys, const char* source, Py_ssize_t stride, Py_ssize_t count, bint invert, int lane
) noexcept nogil:
    cdef uint8_t[BATCH] voxels
    cdef Py_ssize_t i = 0
    if stride == 0:
        while i < count:
            set_lane(keys + i, repeat(each_byte(source[0])), invert, lane)
            i += VECTOR
    elif stride == 1 and count >= VECTOR:
        while i < count - VECTOR:
            set_lane(keys + i, load(source + i), invert, lane)
            i += VECTOR
        set_lane(keys + count - VECTOR, load(source + count - VECTOR), invert, lane)
    else:
        while i < count:
            if i % BATCH == 0:
                copy_in(&voxels[0], source + i * stride, stride, min(count - i, BATCH), 0)
            set_lane(keys + i, load(&voxels[i % BATCH]), invert, lane)
            i += VECTOR


cdef inline void load_row(
    key_t* keys,
    const char* row,
    Py_ssize_t position,
    Py_ssize_t count,
    const Volume* volume,
    const Coding* coding,
    int lane,
) noexcept nogil:
    """Load `count` keys from `position` on, which may lie beyond either end of the row.

    Up to a vector of keys after them is overwritten, so load rows in rising order.
    """
    cdef int axis = volume.ndim - 1
    cdef Py_ssize_t stride = volume.strides[axis], length
    cdef const char* source
    cdef Run run
    while count > 0:
        run = Run(OUTSIDE, 0, count)
        if row != NULL:
            run = fold(position, volume.shape[axis], coding.modes[axis])
        source = coding.fill
        if run.index != OUTSIDE:
            source = row + run.index * stride
        length = min(run.length, count)
        if key_t is bits_t:
            load_bits(keys, source, run.step * stride, length, coding.flip != 0, lane)
        else:
            load_keys(keys, source, run.step * stride, length, coding)
        keys += length
        position += length
        count -= length


cdef inline Vector get_lane(const bits_t* keys, bint invert, int lane) noexcept nogil:
    cdef Vector bit = repeat(each_byte(1 << lane))
    cdef Vector found = equal_bytes(bit_and(load(keys), bit), repeat(0) if invert else bit)
    return bit_and(found, repeat(each_byte(1)))


cdef inline void store_bits(
    char* target, Py_ssize_t stride, const bits_t* keys, Py_ssize_t count, bint invert, int lane
) noexcept nogil:
    cdef uint8_t[BATCH] voxels
    cdef Py_ssize_t i = 0
    if stride == 1 and count >= VECTOR:
        while i < count - VECTOR:
            store(target + i, get_lane(keys + i, invert, lane))
            i += VECTOR
        store(target + count - VECTOR, get_lane(keys + count - VECTOR, invert, lane))
    elif stride == 1 and count >= 8:
        store(&voxels[0], get_lane(keys, invert, lane))
        copy_flipped(target, <char*>&voxels[0], count, 0)
    else:
        while i < count:
            store(&voxels[0], get_lane(keys + i, invert, lane))
            scatter(target + i * stride, stride, &voxels[0], min(count - i, VECTOR))
            i += VECTOR


cdef inline void store_row(
    char* target, Py_ssize_t stride, key_t* keys, Py_ssize_t count, const Coding* coding, int lane
) noexcept nogil:
    """Write keys as voxels in native byte order. Keys that are not bits may be spoiled."""
    cdef Py_ssize_t size = sizeof(key_t), i
    cdef uint64_t flip = coding.flip
    cdef key_t voxel
    if key_t is bits_t:
        store_bits(target, stride, keys, count, flip != 0, lane)
    else:
        if size > 1 and coding.infinity:
            for i in range(count):
                voxel = keys[i] ^ <key_t>flip
                keys[i] = ordered(voxel)
            flip = 0
        if stride == size and count * size >= 8:
            copy_flipped(target, <char*>keys, count * size, flip)
        else:
            for i in range(count):
                keys[i] ^= <key_t>flip
            scatter(target, stride, keys, count)


cdef inline void prefetch_row(const char* first, Py_ssize_t size) noexcept nogil:
    """Ask for the start of a row that the processor could not guess; it follows on by itself."""
    cdef Py_ssize_t line
    for line in range(min(size, 1024) // 64):
        prefetch(first + 64 * line)
