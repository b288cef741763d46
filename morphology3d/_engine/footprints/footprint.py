"""A footprint as a set of offsets, with its analysis cached."""

import functools
import math
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import numpy as np

from morphology3d._engine.base import checks, layout, neighbours
from morphology3d._engine.base.types import Array, Shape

T = TypeVar("T")

# Larger arrays are analysed anew on each call, so that the cache stays small.
MAX_CACHED_VOXELS = 2**25
# A footprint starts its analysis afresh once it holds this many results.
_MAX_DERIVED = 128
_UNKNOWN: Any = object()


class Footprint:
    """The offsets ``start + index`` for each true `index` of `mask`. Never empty, never changed.

    `shape` is that of the offsets' bounding box. A shape that is known by a formula subclasses
    this and overrides `_draw`, `_transpose` and `_mirror`, and then needs no array until a
    method reads `mask`: look at `volume` before you do.
    """

    def __init__(self, shape: Shape, start: Shape) -> None:
        self.shape = shape
        self.start = start
        self.ndim = len(shape)
        self.volume = math.prod(shape)
        self.stop = tuple(first + size for first, size in zip(start, shape, strict=True))
        self.reach = tuple(max(-a, b - 1) for a, b in zip(start, self.stop, strict=True))
        self._derived: dict[Any, Any] = {}

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_derived": {}}

    def derived(self, analyse: Callable[..., T], *args: Any) -> T:
        """Return ``analyse(self, *args)``, which is cached for as long as the footprint lives."""
        key = (analyse, args)
        result: T = self._derived.get(key, _UNKNOWN)
        if result is _UNKNOWN:
            if len(self._derived) >= _MAX_DERIVED:
                self._derived.clear()
            result = self._derived[key] = analyse(self, *args)
        return result

    @property
    def mask(self) -> Array:
        """The bounding box as a C-contiguous bool array."""
        return self.derived(type(self)._draw)

    @property
    def count(self) -> int:
        """The number of offsets."""
        return self.derived(_count)

    @property
    def runs(self) -> Array:
        """The runs along the last axis, in C order: a row of (index in `mask`..., length) each."""
        return self.derived(type(self)._find_runs)

    @property
    def is_centred(self) -> bool:
        """Whether the bounding box reaches equally far both ways."""
        return all(first == 1 - stop for first, stop in zip(self.start, self.stop, strict=True))

    @property
    def is_rounded(self) -> bool:
        """Whether moving any offset towards zero, or mirroring any axis, stays in the footprint.

        Balls, odd boxes and crosses are. For them the borders "reflect", "mirror" and "nearest"
        only repeat voxels that the footprint covers anyway.
        """
        return self.derived(type(self)._is_rounded)

    def transposed(self, axes: Shape) -> "Footprint":
        """Return the footprint for ``image.transpose(axes)``."""
        if axes == tuple(range(self.ndim)):
            return self
        return self.derived(type(self)._transpose, axes)

    def mirrored(self) -> "Footprint":
        """Return the footprint with every offset negated."""
        return self.derived(_other_mirror_image) or self

    def _draw(self) -> Array:
        raise NotImplementedError

    def _transpose(self, axes: Shape) -> "Footprint":
        return Drawn(self.mask.transpose(axes), layout.permuted(self.start, axes))

    def _mirror(self) -> "Footprint":
        mask, start = np.flip(self.mask), tuple(1 - stop for stop in self.stop)
        return (
            self if start == self.start and np.array_equal(mask, self.mask) else Drawn(mask, start)
        )

    def _find_runs(self) -> Array:
        # With a gap before each row and after the last, the mask is one line of runs.
        spaced = (*self.shape[:-1], self.shape[-1] + 1)
        line = np.zeros(math.prod(spaced) + 1, bool)
        line[1:].reshape(spaced)[..., :-1] = self.mask
        edges = np.flatnonzero(line[1:] != line[:-1])
        return np.column_stack([*np.unravel_index(edges[::2], spaced), edges[1::2] - edges[::2]])

    def _is_rounded(self) -> bool:
        if not self.is_centred:
            return False
        if self.mask.all():
            return True
        *index, first, length = self.runs.T
        if (2 * first + length != self.shape[-1]).any():
            return False
        lengths = np.zeros(self.shape[:-1], np.intp)  # of the one centred run in each row
        lengths[tuple(index)] = length
        for axis, reach in enumerate(self.reach[:-1]):
            layers = lengths.swapaxes(0, axis)
            outwards = layers[reach:]
            if (outwards != layers[reach::-1]).any() or (outwards[1:] > outwards[:-1]).any():
                return False
        return True


class Drawn(Footprint):
    """A footprint given voxel by voxel. `mask` must have no empty margin."""

    def __init__(self, mask: Array, start: Shape) -> None:
        super().__init__(mask.shape, start)
        self._mask = np.ascontiguousarray(mask)

    def _draw(self) -> Array:
        return self._mask


def _other_mirror_image(footprint: Footprint) -> Footprint | None:
    """Return None for a symmetric footprint: one that held itself would outlive its last use."""
    mirrored = footprint._mirror()
    return None if mirrored is footprint else mirrored


def _count(footprint: Footprint) -> int:
    return int(footprint.runs[:, -1].sum())


def as_footprint_array(footprint: Any, ndim: int, name: str = "footprint") -> Array:
    """Return the user's footprint as a bool array of the image's rank."""
    if footprint is None:
        raise checks.InputTypeError(f"{name} has no default here; pass a {ndim}-D array")
    array = checks.as_array(footprint, name)
    if array.ndim != ndim:
        raise checks.InputValueError(
            f"{name} has {array.ndim} dimensions and the image {ndim}; pass a {ndim}-D {name}"
        )
    return array.astype(bool, copy=False)


def from_array(mask: Array, centre: Shape, name: str = "footprint") -> Footprint:
    """Return the offsets of the true voxels of `mask` from the index `centre`.

    Equal arrays give the same object, and so share their analysis.
    """
    build = _from_bytes if mask.size <= MAX_CACHED_VOXELS else _from_bytes.__wrapped__
    footprint = build(np.packbits(mask).tobytes(), mask.shape, centre)
    if footprint is None:
        raise checks.InputValueError(
            f"{name} is empty or all zero; set at least one of its elements"
        )
    return footprint


@functools.lru_cache(maxsize=32)
def _from_bytes(bits: bytes, shape: Shape, centre: Shape) -> Footprint | None:
    mask = np.unpackbits(np.frombuffer(bits, np.uint8), count=math.prod(shape))
    mask = mask.view(bool).reshape(shape)
    if not mask.any():
        return None
    box = tuple(_extents(mask))
    return Drawn(mask[box], tuple(int(b.start) - c for b, c in zip(box, centre, strict=True)))


def _extents(mask: Array) -> Iterator[slice]:
    """Yield the part of each axis that holds true voxels."""
    while mask.ndim:
        used = np.flatnonzero(mask.reshape(len(mask), -1).any(axis=1))
        yield slice(used[0], used[-1] + 1)
        mask = np.asarray(mask.any(axis=0))


def neighbours_in(footprint: Footprint) -> Array:
    """Return the offsets of `footprint` but for zero, in C order."""
    return neighbours.of_mask(footprint.mask, tuple(-first for first in footprint.start))


@functools.cache
def cross(ndim: int) -> Array:
    """Return the mask of a voxel and of the neighbours that share a face with it."""
    mask = np.asarray(np.abs(np.indices((3,) * ndim) - 1).sum(axis=0) <= 1)
    mask.flags.writeable = False
    return mask
