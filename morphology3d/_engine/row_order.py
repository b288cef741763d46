"""The order of axes for kernels that pay a fixed price for each row."""

from morphology3d._engine.types import Shape

_SHORT_ROW = 16


def long_rows_last(shape: Shape, axes: Shape) -> Shape:
    """Return `axes`, with the longest one moved last if the rows would be too short to pay."""
    if shape[axes[-1]] >= _SHORT_ROW:
        return axes
    longest = max(reversed(axes), key=shape.__getitem__)
    return (*[axis for axis in axes if axis != longest], longest)
