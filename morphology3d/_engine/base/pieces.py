"""Cut an array into pieces, so that NumPy's temporaries stay small and Ctrl-C is heard."""

import itertools
from collections.abc import Iterator

from morphology3d._engine.base import layout
from morphology3d._engine.base.types import Array, Shape

VOXELS = 2**17


def boxes(shape: Shape, sides: Shape) -> Iterator[tuple[slice, ...]]:
    """Yield the boxes of the given sides that cover `shape`, in C order."""
    cuts = [
        [slice(first, min(first + side, size)) for first in range(0, size, side)]
        for size, side in zip(shape, sides, strict=True)
    ]
    return itertools.product(*cuts)


def in_step(*arrays: Array) -> Iterator[list[Array]]:
    """Yield matching views, of about `VOXELS` each, in the memory order of the first array."""
    axes = layout.memory_order(arrays[0])
    views = [array.transpose(axes) for array in arrays]
    shape = views[0].shape
    if 0 < views[0].size <= VOXELS:
        yield views
        return
    for box in boxes(shape, tuple(max(1, VOXELS // max(1, int(n))) for n in layout.strides(shape))):
        yield [view[box] for view in views]
