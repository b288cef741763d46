"""Dilation and erosion by a continuous ball, known only through samples of its spectrum."""

import math

import numpy as np

from morphology3d._engine.base import checks, layout, progress, window
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.local.fft import convolution

_UNIT_VOLUMES = {1: 2.0, 2: math.pi, 3: 4 * math.pi / 3}


def apply(
    image: Array,
    radius: float,
    mode: str,
    fill: float,
    workers: int | None,
    *,
    maximum: bool,
    show_progress: bool,
) -> Array:
    """Return the dilation (`maximum`) or the erosion, with the border rule of a `problem.Step`."""
    result = layout.empty_like(image, image.dtype)
    side = 2 * min(radius, checks.MAX_BUILT_VOXELS) + 1
    checks.check_buildable(side**image.ndim, "a ball of this radius", "pass a smaller radius")
    if not image.size or _UNIT_VOLUMES[image.ndim] * radius**image.ndim < 1:
        result[...] = image  # a ball of less than a voxel could not reach the threshold
        return result
    if len(convolution.levels(image, limit=convolution.MAX_LEVELS)) > convolution.MAX_LEVELS:
        raise checks.InputValueError(
            f"{convolution.TOO_MANY_LEVELS}; quantize it, or use `dilation` or `erosion` with "
            "`ellipsoid(radius)`"
        )
    shape = tuple(
        size if mode == "wrap" else convolution.fast_length(size + 2 * math.ceil(radius))
        for size in image.shape
    )
    margins = [(padded - size) // 2 for padded, size in zip(shape, image.shape, strict=True)]
    keep = tuple(slice(m, m + size) for m, size in zip(margins, image.shape, strict=True))
    block = window.read(image, tuple(-m for m in margins), shape, (mode,) * image.ndim, fill)
    levels = convolution.levels(block, maximum=maximum)
    kernel = spectrum(radius, shape)
    # Ringing can leave the results of the level sets unnested, so they are counted.
    ranks = np.zeros(image.shape, np.min_scalar_type(len(levels)))
    with progress.bar(show_progress, len(levels) - 1, "levels") as advance:
        for level in levels[1:]:
            mask = convolution.level_set(block, level, maximum=maximum)
            ranks += convolution.overlaps(mask, kernel, keep, workers)
            advance(1)
    result[...] = levels[ranks]
    return result


def spectrum(radius: float, shape: Shape) -> Array:
    """Return the ball's Fourier transform at the frequencies of a real transform of `shape`."""
    import scipy.special

    # It depends on the frequency's length alone: compute one octant, and mirror that.
    axes = np.ix_(*[2 * np.pi * radius * np.fft.rfftfreq(size) for size in shape])
    x = np.sqrt(sum(axis**2 for axis in axes))
    with np.errstate(invalid="ignore"):
        match len(shape):
            case 1:
                octant = np.sin(x) / x
            case 2:
                octant = 2 * scipy.special.j1(x) / x
            case _:
                octant = np.stack([3 * scipy.special.spherical_jn(1, row) / row for row in x])
    octant.flat[0] = 1
    octant *= _UNIT_VOLUMES[len(shape)] * radius ** len(shape)
    mirrored = [np.minimum(np.arange(size), size - np.arange(size)) for size in shape[:-1]]
    result: Array = octant[np.ix_(*mirrored)]
    return result
