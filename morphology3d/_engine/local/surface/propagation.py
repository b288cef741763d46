"""The three stages of surface propagation: encode the image, encode the footprint, and draw.

For a set X, and a footprint B with an anchor in each of its connected components, the sum X + B is
(surface of X) + B together with (interior of X) + anchors (Nikopoulos and Pitas, equation 9).
A component that meets X without meeting its surface lies wholly in the interior, anchor included.
"""

import functools
import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base import bits as packing
from morphology3d._engine.base import checks, layout, threads, window
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.local.problem import DILATE, Problem, Step
from morphology3d._kernels.local import surface_propagation

# Seconds on one thread: to track a surface voxel, and to draw one word.
TRACK_SECONDS = 60e-9
STAMP_SECONDS = 0.95e-9
_ERODE_SECONDS = 2e-9  # for one word

_COPY_VOXELS = 2**21  # packed or unpacked at a time
_SLAB_WORDS = 2**14  # tracked by one thread, unless that is under four planes
_BATCH_WORDS = 2**19  # tracked by one call: bounds the memory of the lists, and the wait for Ctrl-C
_TILE_WORDS = 2**12  # drawn by one thread: fits the first-level cache


class Grid(NamedTuple):
    """A box around the image, in the image's coordinates, held as one string of bits in C order."""

    corner: Shape
    shape: Shape

    @classmethod
    def around(cls, shape: Shape, start: Shape, stop: Shape) -> "Grid":
        """Return the box that the offsets from `start` up to `stop` reach from an image."""
        return cls(
            start, tuple([n + b - a - 1 for n, a, b in zip(shape, start, stop, strict=True)])
        )

    @classmethod
    def with_margins(cls, shape: Shape, margins: Sequence[int]) -> "Grid":
        """Return the box that reaches equally far beyond both ends of each axis."""
        return cls.around(shape, tuple(-m for m in margins), tuple(m + 1 for m in margins))

    @property
    def strides(self) -> Shape:
        """The bits from a voxel to the next along each axis."""
        return tuple(math.prod(self.shape[axis + 1 :]) for axis in range(len(self.shape)))


class Stamps(NamedTuple):
    """The words of a string of bits that are not zero, and their indices."""

    places: Array
    patterns: Array


class Encoding(NamedTuple):
    """The voxels that spread: those that are set in a dilation, and the others in an erosion.

    `surface` has pairs of a link and the ascending positions of voxels that were reached by it.
    """

    grid: Grid
    interior: Stamps
    surface: Iterable[tuple[int, Array]]


def too_large(grid: Grid, image: Array) -> str | None:
    """Return why the image cannot be extended to `grid`, if it cannot."""
    voxels = math.prod(grid.shape)
    if voxels <= max(checks.MAX_BUILT_VOXELS, 8 * image.size):
        return None
    return "the image, extended by the footprint, would be over the limit of 2**33 voxels"


def encode(problem: Problem, grid: Grid, workers: int | None) -> Encoding:
    """Encode the image and its border within `grid`. The surface is tracked as it is read."""
    image, step = problem
    bits = _pack(image, step, grid)
    interior = _interior(bits, grid, workers)
    bits ^= interior
    return Encoding(grid, _stamps(interior), _track(bits, grid, workers))


def draw(encoding: Encoding, step: Step, out: Array, workers: int | None) -> None:
    """Write the result of a step, whose footprint must stay within the grid, to `out`."""
    grid, interior, surface = encoding
    # An input voxel reaches the outputs at minus the offsets: the mirrored footprint spreads it.
    brush = step.footprint.mirrored()
    strides = layout.strides(grid.shape)
    first = int(strides @ np.subtract(step.footprint.stop, grid.corner) - strides.sum())
    last = first + int(strides @ np.subtract(out.shape, 1))
    origin = first // 64 - 1
    canvas = np.zeros(last // 64 + 2 - origin, np.uint64)
    tile_words = max(_TILE_WORDS, min(_plane_words(grid), len(canvas) // 64))

    def stamp(points: Array, stamps: Stamps) -> None:
        if pairs := len(points) * len(stamps.places):
            count = threads.threads_for(workers, pairs * STAMP_SECONDS)
            surface_propagation.stamp(points, *stamps, canvas, origin, tile_words, count)

    if len(interior.places):
        stamp(anchors(brush) @ strides, interior)
    faces = _Faces(brush.mask, grid)
    for link, points in surface:
        stamp(points, faces[link])
    _unpack(canvas, first - 64 * origin, grid, out, invert=not step.maximum)


def words_per_link(footprint: Footprint) -> float:
    """Return about how many words are drawn for a surface voxel. Most have a preferred link."""
    *rows, length = footprint.shape
    # Rows of odd length, far enough apart, fall on words in every way that they can.
    grid = Grid((), (*[size + (size > 1) for size in rows], (length + 64) | 1))
    faces, preferred = _Faces(footprint.mask, grid), _links(grid.shape)[1]
    words = [len(faces[link].places) for link in range(preferred)]
    return 0.1 * words[0] + 0.9 * float(np.mean(words[1:] or words))


def anchors(footprint: Footprint) -> Array:
    """Return indices in the footprint's mask, in C order, at least one in each component."""
    return footprint.derived(_find_anchors)


def _find_anchors(footprint: Footprint) -> Array:
    """Track the footprint's own surface: every component has one, and so a root."""
    margin = tuple(int(size > 1) for size in footprint.shape)
    grid = Grid.with_margins(footprint.shape, margin)
    step = Step.constant(footprint, DILATE, 0)
    surface = encode(Problem(footprint.mask, step), grid, 1).surface
    roots = np.concatenate([points for link, points in surface if link == 0])
    indices: Array = np.transpose(np.unravel_index(roots, grid.shape)) - margin
    return indices


class _Faces(dict[int, Stamps]):
    """For each link, the voxels of a footprint that a move along it exposes; made on first use."""

    def __init__(self, mask: Array, grid: Grid) -> None:
        self._bits = _embed(mask, grid)
        self._steps = _links(grid.shape)[0]
        self[0] = _stamps(self._bits)

    def __missing__(self, link: int) -> Stamps:
        places = self[0].places
        patterns = np.empty(len(places), np.uint64)
        surface_propagation.face(self._bits, places, self._steps[link], patterns)
        exposed = np.flatnonzero(patterns)
        return self.setdefault(link, Stamps(places[exposed], patterns[exposed]))


@functools.lru_cache(maxsize=16)
def _links(shape: Shape) -> tuple[Array, int]:
    """Return the step in bits of each link, link 0 being none; and how many are preferred.

    A move along the last axis exposes a voxel in every row of the footprint, and costs a word for
    each, so moves along the other axes go first. Links move along three axes at most: 26 in all.
    """
    strides = [s for s, size in zip(Grid((), shape).strides, shape, strict=True) if size > 1][-3:]
    moves = sorted(
        itertools.product((-1, 0, 1), repeat=len(strides)),
        key=lambda move: (any(move[-1:]), np.count_nonzero(move)),
    )
    steps = [sum(m * s for m, s in zip(move, strides, strict=True)) for move in moves]
    return np.array(steps, np.int64), 1 + 2 * max(len(strides) - 1, 0)


def _plane_words(grid: Grid) -> int:
    return next((s for s, size in zip(grid.strides, grid.shape, strict=True) if size > 1), 0) // 64


def _stamps(bits: Array) -> Stamps:
    places = np.flatnonzero(bits != 0)
    return Stamps(places, bits[places])


def _slabs(shape: Shape, plane: int) -> Iterator[tuple[int, int]]:
    """Yield the first plane and the planes of slabs that each begin on a whole byte."""
    unit = 8 // math.gcd(plane, 8)
    planes = unit * max(_COPY_VOXELS // (unit * plane), 1)
    for first in range(0, shape[0], planes):
        yield first, min(planes, shape[0] - first)


def _to_bits(shape: Shape, read: Callable[[int, int], Array]) -> Array:
    """Return the bits of a volume whose slabs are ``read(first, planes)``."""
    plane = math.prod(shape[1:])
    octets = np.zeros(-(-shape[0] * plane // 64) * 8, np.uint8)
    for first, planes in _slabs(shape, plane):
        packed = packing.pack(read(first, planes))
        octets[first * plane // 8 :][: len(packed)] = packed
    return octets.view("<u8").astype(np.uint64, copy=False)


def _pack(image: Array, step: Step, grid: Grid) -> Array:
    """Return the bits of the grid that spread in `step`."""

    def read(first: int, planes: int) -> Array:
        corner = (grid.corner[0] + first, *grid.corner[1:])
        slab = window.read(image, corner, (planes, *grid.shape[1:]), step.modes, step.fill)
        return slab if step.maximum else ~slab

    return _to_bits(grid.shape, read)


def _embed(mask: Array, grid: Grid) -> Array:
    """Return the bits of a mask that is placed in the corner of the grid."""

    def read(first: int, planes: int) -> Array:
        slab = np.zeros((planes, *grid.shape[1:]), bool)
        slab[tuple(map(slice, (planes, *mask.shape[1:])))] = mask[first : first + planes]
        return slab

    return _to_bits((len(mask), *grid.shape[1:]), read)


def _unpack(bits: Array, start: int, grid: Grid, out: Array, *, invert: bool) -> None:
    """Fill `out` from the bits that have the grid's strides and begin at `start`."""
    octets = (~bits if invert else bits).astype("<u8", copy=False).view(np.uint8)
    strides = grid.strides
    for first, planes in _slabs(out.shape, strides[0]):
        index, skip = divmod(start + first * strides[0], 8)
        voxels = packing.unpack_rows(octets[index:], skip + planes * strides[0])
        slab = voxels[skip:].reshape(planes, *grid.shape[1:])
        out[first : first + planes] = slab[tuple(map(slice, (planes, *out.shape[1:])))]


def _interior(bits: Array, grid: Grid, workers: int | None) -> Array:
    """Return the bits whose neighbours are all set, the diagonal ones too."""
    count = threads.threads_for(workers, _ERODE_SECONDS * len(bits))
    for stride in [s for s, size in zip(grid.strides, grid.shape, strict=True) if size > 1] or [1]:
        source, bits = bits, np.empty_like(bits)
        surface_propagation.erode_along(source, stride, bits, count)
    return bits


def _track(surface: Array, grid: Grid, workers: int | None) -> Iterator[tuple[int, Array]]:
    """Yield the voxels of `surface` by link, and clear them."""
    steps, preferred = _links(grid.shape)
    links = np.arange(1, len(steps), dtype=np.int64)
    slab_words = min(max(_SLAB_WORDS, 4 * _plane_words(grid)), _BATCH_WORDS)
    for first in range(0, len(surface), _BATCH_WORDS):
        batch = surface[first : first + _BATCH_WORDS]
        bounds = np.zeros(-(-len(batch) // slab_words) + 1, np.int64)
        surface_propagation.count_slabs(batch, slab_words, bounds[1:])
        bounds = bounds.cumsum()
        voxels = np.empty(bounds[-1], np.int64)
        count = threads.threads_for(workers, len(voxels) * TRACK_SECONDS)
        surface_propagation.track(batch, slab_words, steps, preferred, bounds, voxels, count)
        voxels.sort()
        cuts = voxels.searchsorted(links << surface_propagation.POSITION_BITS)
        voxels &= (1 << surface_propagation.POSITION_BITS) - 1
        voxels += 64 * first
        yield from ((link, part) for link, part in enumerate(np.split(voxels, cuts)) if len(part))
