"""Copy a box out of an image that goes on beyond its edges."""

import itertools

import numpy as np

from morphology3d._engine.base.types import Array, Shape


def read(image: Array, corner: Shape, shape: Shape, modes: tuple[str, ...], fill: float) -> Array:
    """Return the box of `shape` at `corner`, with the border rule of a `problem.Step`.

    The result is C-contiguous and in native byte order. Only the voxels that it needs are read.
    """
    result = np.empty(shape, image.dtype.newbyteorder("="))
    read_into(result, image, corner, modes, fill)
    return result


def read_into(out: Array, image: Array, corner: Shape, modes: tuple[str, ...], fill: float) -> None:
    """Do as `read`, for a box of the shape and dtype of `out`."""
    for pieces in itertools.product(*map(_pieces, corner, out.shape, image.shape, modes)):
        targets, sources = zip(*pieces, strict=True)
        if any(source is None for source in sources):
            out[targets] = fill
            continue
        part = image[tuple(s if isinstance(s, slice) else slice(None) for s in sources)]
        for axis, source in enumerate(sources):
            if not isinstance(source, slice):
                part = part.take(source, axis)
        out[targets] = part


def _pieces(
    first: int, size: int, length: int, mode: str
) -> list[tuple[slice, slice | Array | None]]:
    """Cut an axis of the box at the image's edges, and say where each piece comes from."""
    cuts = sorted({first, first + size, *(c for c in (0, length) if first < c < first + size)})
    return [
        (slice(start - first, stop - first), _source(start, stop, length, mode))
        for start, stop in itertools.pairwise(cuts)
    ]


def _source(start: int, stop: int, length: int, mode: str) -> slice | Array | None:
    """Return the image's indices for a range that is all inside or all outside; None for fill."""
    if 0 <= start < length:
        return slice(start, stop)
    if mode == "constant":
        return None
    if mode == "nearest" or length == 1:
        return slice(0, 1) if start < 0 else slice(length - 1, length)
    period = {"wrap": length, "reflect": 2 * length, "mirror": 2 * length - 2}[mode]
    back = period - (mode == "reflect")  # past the image's end, a phase p stands for back - p
    phase, last = start % period, start % period + stop - start - 1
    if last < length:
        return slice(phase, last + 1)
    if phase >= length and last < period:
        return slice(back - phase, back - last - 1 if last < back else None, -1)
    phases = np.arange(start, stop) % period
    return np.where(phases < length, phases, back - phases)
