"""Rank filters, tile by tile.

A thread loads a tile and its halo as keys (`rows.pxd`), has one of the filters in `rank_*.pxd`
compute it, and stores the result. Footprints arrive as places: indices into their bounding box.
"""

cimport cython
from cython.parallel cimport prange
from libc.stdint cimport int16_t, int32_t, int64_t, uint8_t, uint16_t
from libc.string cimport memset

import numpy as np

from morphology3d._kernels.base.runtime cimport (
    Watch, finish_watch, interrupted, require, start_watch, thread_number,
)
from morphology3d._kernels.local.rank_counting cimport (
    BYTE_LANES, MASK_LANES, MOST_IN_SHORT, Counting, filter_bytes, filter_mask,
)
from morphology3d._kernels.local.rank_levels cimport MOST_LEVELS, filter_by_levels, levels_room
from morphology3d._kernels.local.rank_margins cimport Margins, find_margins, load_with_margins
from morphology3d._kernels.local.rank_network cimport (
    LONGEST, SHORTEST, SLOT, WORDS, Exchange, Network, Pair, Stage, filter_by_network,
)
from morphology3d._kernels.local.rank_sliding cimport (
    Chord, Sliding, filter_by_sliding, sliding_room,
)
from morphology3d._kernels.local.rank_tile cimport Filter, Tile
from morphology3d._kernels.local.rows cimport (
    MAX_AXES, Coding, Volume, read_coding, step_to, store_row, volume_of,
)


cdef enum:
    LINE = 64  # bytes in a cache line, which holds a vector or more

SLOT_BYTES, SLOT_WORDS = SLOT, WORDS
BYTES_AT_ONCE, BOOLS_AT_ONCE, MOST_COUNTED = BYTE_LANES, MASK_LANES, MOST_IN_SHORT
MOST_KEYS, MOST_NUMBERED = 2**32 - 1, MOST_LEVELS  # in a tile with its halo


cdef inline Py_ssize_t round_up(Py_ssize_t size, Py_ssize_t unit) noexcept nogil:
    return (size + unit - 1) // unit * unit


@cython.final
cdef class Tiles:
    """An image cut into tiles of `sides`, which are computed a `block` at a time.

    The footprint's bounding box has the shape `extent`, and lies at `start` from each voxel.
    """

    cdef object views, fields  # keep the memory of `image`, `out` and `coding` alive
    cdef Volume image, out
    cdef Coding coding
    cdef int ndim, threads
    cdef Py_ssize_t count, size
    cdef Py_ssize_t[MAX_AXES] start, extent, sides, block, padded, pitch

    def __init__(self, image, out, coding, footprint, sides, block, int threads):
        self.views, self.fields = (memoryview(image), memoryview(out)), coding
        self.image, self.out = volume_of(self.views[0]), volume_of(self.views[1])
        self.ndim, self.threads = self.image.ndim, threads
        require(image.size and image.shape == out.shape, "an image and a result of one shape")
        require(0 < self.ndim == len(coding.modes) and threads > 0, "a mode per axis, and a thread")
        read_coding(&self.coding, coding)
        require(self.coding.width in (1, 2, 4, 8), "keys of 1, 2, 4 or 8 bytes")
        require(
            image.itemsize == out.itemsize == len(coding.fill) == self.coding.width
            and not self.views[1].readonly,
            "voxels as wide as their keys, and a result to write to",
        )
        self.lay_out(footprint.start, footprint.shape, sides, block)

    cdef int lay_out(self, start, extent, sides, block) except -1:
        cdef int axis
        cdef Py_ssize_t room
        self.count = self.size = 1
        for axis in range(self.ndim - 1, -1, -1):
            self.start[axis], self.extent[axis] = start[axis], extent[axis]
            self.sides[axis], self.block[axis] = sides[axis], block[axis]
            require(
                0 < min(self.extent[axis], self.sides[axis], self.block[axis])
                and max(self.extent[axis], self.sides[axis], self.block[axis]) <= MOST_KEYS,
                "sides that are positive",
            )
            self.padded[axis] = self.sides[axis] + self.extent[axis] - 1
            room = round_up(self.sides[axis], self.block[axis]) + self.extent[axis] - 1
            if axis == self.ndim - 1 and self.block[axis] > 1 and self.coding.width <= 2:
                room = round_up(room, 32 // self.coding.width)  # so that results are aligned
            require(room <= MOST_KEYS // self.size, "smaller tiles")
            self.pitch[axis] = self.size
            self.size *= room
            self.count *= (self.out.shape[axis] + self.sides[axis] - 1) // self.sides[axis]
        return 0

    cdef Py_ssize_t[::1] distances(self, const Py_ssize_t[:, ::1] places, bint window, bint block):
        """Return the distances of places within a `window`, a `block`, or a block's windows.

        One more distance, -1, ends the list.
        """
        require(places.shape[0] > 0 and places.shape[1] == self.ndim, "places with every axis")
        cdef Py_ssize_t[::1] distances = np.zeros(places.shape[0] + 1, np.intp)
        cdef Py_ssize_t k, most
        cdef int axis
        for axis in range(self.ndim):
            most = window * (self.extent[axis] - 1)
            most += block * (self.block[axis] - 1) * (axis < self.ndim - 1)
            for k in range(places.shape[0]):
                if not 0 <= places[k, axis] <= most:
                    raise ValueError("the rank kernel needs places within the footprint")
                distances[k] += places[k, axis] * self.pitch[axis]
        distances[places.shape[0]] = -1
        return distances

    cdef int run(self, Filter filter, const void* recipe, int lanes, Py_ssize_t room) except -1:
        """Filter each tile. The filter computes `lanes` voxels of a row at once."""
        require(self.block[self.ndim - 1] == lanes, f"blocks of {lanes} lanes")
        # Loading a row may spill a vector beyond it.
        cdef Py_ssize_t item, part = round_up(self.size * self.coding.width, LINE) + LINE
        cdef Py_ssize_t each = 2 * part + round_up(room, LINE)
        cdef int threads = min(self.threads, self.count)
        cdef uint8_t[::1] memory = np.empty(threads * each + LINE, np.uint8)
        cdef char* scratch = <char*>&memory[-<size_t>&memory[0] % LINE]
        cdef Watch watch
        start_watch(&watch)
        for item in prange(self.count, nogil=True, num_threads=threads, schedule="dynamic"):
            if not interrupted(&watch):
                self.compute(item, filter, recipe, scratch + thread_number() * each, part, &watch)
        return finish_watch(&watch)

    cdef void compute(
        self,
        Py_ssize_t item,
        Filter filter,
        const void* recipe,
        char* scratch,
        Py_ssize_t part,
        Watch* watch,
    ) noexcept nogil:
        cdef Py_ssize_t across, left
        cdef int axis, last = self.ndim - 1
        cdef Margins margins
        cdef Tile tile
        memset(&tile, 0, sizeof(Tile))
        tile.ndim, tile.width, tile.size = self.ndim, self.coding.width, self.size
        tile.block, tile.pitch, tile.watch = self.block, self.pitch, watch
        tile.keys, tile.result, tile.room = scratch, scratch + part, scratch + 2 * part
        # Threads that run side by side take different planes, and so fault in different pages.
        for axis in range(self.ndim):
            across = (self.out.shape[axis] + self.sides[axis] - 1) // self.sides[axis]
            tile.corner[axis] = item % across * self.sides[axis]
            tile.shape[axis] = min(self.sides[axis], self.out.shape[axis] - tile.corner[axis])
            item //= across
        left = tile.corner[last] + self.start[last]
        find_margins(&margins, left, self.padded[last], &self.image, &self.coding)
        self.load(0, self.image.data, tile.corner, &margins, tile.keys)
        filter(&tile, recipe)
        self.store(0, self.out.data, tile.corner, tile.shape, tile.result)

    cdef void load(
        self,
        int axis,
        const char* source,
        const Py_ssize_t* corner,
        const Margins* margins,
        char* keys,
    ) noexcept nogil:
        """Load the part of a padded tile that spans the axes from `axis` on."""
        cdef Py_ssize_t k, first = corner[axis] + self.start[axis]
        cdef int width = self.coding.width
        cdef const char* part
        if axis < self.ndim - 1:
            for k in range(self.padded[axis]):
                part = step_to(source, &self.image, &self.coding, axis, first + k)
                self.load(axis + 1, part, corner, margins, keys + k * self.pitch[axis] * width)
        elif width == 1:
            load_with_margins(<uint8_t*>keys, source, margins, &self.image, &self.coding)
        elif width == 2:
            load_with_margins(<int16_t*>keys, source, margins, &self.image, &self.coding)
        elif width == 4:
            load_with_margins(<int32_t*>keys, source, margins, &self.image, &self.coding)
        else:
            load_with_margins(<int64_t*>keys, source, margins, &self.image, &self.coding)

    cdef void store(
        self, int axis, char* target, const Py_ssize_t* corner, const Py_ssize_t* shape, char* keys
    ) noexcept nogil:
        """Store the part of a tile that spans the axes from `axis` on."""
        cdef Py_ssize_t k, stride = self.out.strides[axis], count = shape[axis]
        cdef int width = self.coding.width
        target += corner[axis] * stride
        if axis < self.ndim - 1:
            for k in range(count):
                self.store(axis + 1, target + k * stride, corner, shape, keys)
                keys += self.pitch[axis] * width
        elif width == 1:
            store_row(target, stride, <uint8_t*>keys, count, &self.coding, 0)
        elif width == 2:
            store_row(target, stride, <int16_t*>keys, count, &self.coding, 0)
        elif width == 4:
            store_row(target, stride, <int32_t*>keys, count, &self.coding, 0)
        else:
            store_row(target, stride, <int64_t*>keys, count, &self.coding, 0)


cdef Py_ssize_t highest(const uint16_t* slots, Py_ssize_t count) noexcept:
    cdef uint16_t top = 0
    cdef Py_ssize_t k
    for k in range(count):
        top = max(top, slots[k])
    return top


def run_network(Tiles tiles not None, program):
    """Run a `program.Program`: on levels, if blocks have the lanes of shorts."""
    cdef Py_ssize_t length = program.length
    cdef const Py_ssize_t[:, ::1] stages = program.stages
    cdef const Py_ssize_t[:, ::1] targets = program.targets, sources = program.sources
    cdef const Py_ssize_t[::1] padding = program.padding
    cdef const uint16_t[::1] loaded = program.loaded
    cdef const uint16_t[::1] exchanges = program.exchanges, pairs = program.pairs
    cdef Py_ssize_t[::1] to = tiles.distances(targets, window=False, block=True)
    cdef Py_ssize_t[::1] of = tiles.distances(sources, window=True, block=True)
    require(SHORTEST <= length <= LONGEST, "runs of 3 to 5 keys")
    require(stages.shape[0] == targets.shape[0] and stages.shape[1] == 3, "a stage for each target")
    cdef Py_ssize_t k
    for k in range(padding.shape[0]):
        require(0 < padding[k] < sources.shape[0], "padding among the sources, and not first")
        of[padding[k]] = -1
    cdef Network network = Network(
        length,
        stages.shape[0],
        <const Stage*>&stages[0, 0],
        &to[0],
        &of[0],
        &loaded[0],
        <const Exchange*>(&exchanges[0] if exchanges.shape[0] else NULL),
        <const Pair*>&pairs[0],
    )
    cdef Stage done = Stage(0, 0, 0), stage
    for stage in network.stages[: network.stage_count]:
        require(
            done.loads <= stage.loads
            and done.exchanges <= stage.exchanges
            and done.pairs < stage.pairs,
            "stages in order",
        )
        done = stage
    require(
        done.loads == loaded.shape[0]
        and length * done.loads == sources.shape[0]
        and 4 * done.exchanges == exchanges.shape[0]
        and 2 * done.pairs == pairs.shape[0],
        "stages that end with their lists",
    )
    cdef Py_ssize_t last_word = max(
        highest(network.loaded, loaded.shape[0]),
        highest(<const uint16_t*>network.exchanges, exchanges.shape[0]),
        highest(<const uint16_t*>network.pairs, pairs.shape[0]),
    )
    cdef Py_ssize_t room = 8 * last_word + length * SLOT
    if tiles.coding.width > 2 and tiles.block[tiles.ndim - 1] == SLOT // 2:
        require(tiles.size <= MOST_LEVELS, "smaller tiles")
        tiles.run(filter_by_levels, &network, SLOT // 2, levels_room(tiles.size) + room)
    else:
        tiles.run(filter_by_network, &network, SLOT // tiles.coding.width, room)


def run_bytes(Tiles tiles not None, const Py_ssize_t[:, ::1] places, Py_ssize_t rank):
    """Filter signed one-byte keys, given the place of each element of the footprint."""
    cdef Py_ssize_t[::1] distances = tiles.distances(places, window=True, block=False)
    cdef Counting counting = Counting(rank, places.shape[0], &distances[0], places.shape[0])
    require(tiles.coding.width == 1 and counting.count <= MOST_IN_SHORT, "fewer bytes to count")
    tiles.run(filter_bytes, &counting, BYTE_LANES, 0)


cdef Py_ssize_t count_elements(const Chord* chords, Py_ssize_t count) noexcept:
    cdef Py_ssize_t k, total = 0
    for k in range(count):
        total += chords[k].last - chords[k].first + 1
    return total


def run_mask(Tiles tiles not None, const Py_ssize_t[:, ::1] ends, Py_ssize_t rank):
    """Filter a mask, given the first and the last place of each chord along the last axis."""
    require(tiles.coding.width == 1 and ends.shape[0] % 2 == 0, "bytes, and two ends to a chord")
    cdef Py_ssize_t[::1] distances = tiles.distances(ends, window=True, block=False)
    cdef Py_ssize_t count = count_elements(<const Chord*>&distances[0], ends.shape[0] // 2)
    cdef Counting counting = Counting(rank, count, &distances[0], ends.shape[0])
    tiles.run(filter_mask, &counting, MASK_LANES, 4 * (tiles.size + 1))


def run_sliding(Tiles tiles not None, const Py_ssize_t[:, ::1] ends, bounds, Py_ssize_t rank):
    """Filter any keys, given the first and the last place of each chord along each axis in turn.

    Those along an axis are the chords from ``bounds[axis]`` up to ``bounds[axis + 1]``.
    """
    cdef Py_ssize_t[::1] distances = tiles.distances(ends, window=True, block=False)
    cdef Sliding sliding
    cdef int axis, last = tiles.ndim - 1
    sliding.rank, sliding.chords, sliding.bounds[0] = rank, <const Chord*>&distances[0], 0
    for axis in range(tiles.ndim):
        sliding.bounds[axis + 1] = bounds[axis + 1]
        require(
            sliding.bounds[axis] < sliding.bounds[axis + 1] <= ends.shape[0] // 2
            and tiles.block[axis] == 1,
            "chords along every axis, and a voxel at a time",
        )
    cdef Py_ssize_t count = count_elements(
        sliding.chords + sliding.bounds[last], sliding.bounds[last + 1] - sliding.bounds[last]
    )
    require(0 <= rank < count, "a rank within the footprint")
    tiles.run(filter_by_sliding, &sliding, 1, sliding_room(tiles.size))
