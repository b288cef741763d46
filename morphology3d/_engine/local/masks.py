"""Notice a mask stored as numbers, 0 and 1 or 0 and 255, so that it runs as fast as a bool one."""

import contextlib
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from morphology3d._engine.base.types import Array
from morphology3d._engine.local.problem import Step, extreme

# To find out that an image is a mask, and to turn the result back into numbers.
SECONDS_PER_BYTE = 0.25e-9
_BUFFER = 1 << 16


class Binary(NamedTuple):
    """Steps on ``image != 0`` whose result, times `value`, is that of the gray ones."""

    steps: list[Step]
    value: int | float


def as_binary(image: Array, steps: Sequence[Step]) -> Binary | None:
    """Return the bool problem, if the image and its border hold only 0 and one positive value."""
    value = _only_value(image)
    if value is None:
        return None
    for step in steps:
        # A border that never wins also never shows, as long as the footprint holds its centre.
        unseen = step.fill == extreme(image.dtype, highest=not step.maximum)
        shows = "constant" in step.modes and not (unseen and step.footprint.is_rounded)
        if shows and step.fill not in (0, value):
            return None
    return Binary([step._replace(fill=int(step.fill > 0)) for step in steps], value)


def _only_value(image: Array) -> int | float | None:
    """Return the one positive, finite value beside 0. A gray image is given up on at once."""
    value = 0
    for part in np.nditer(image, ["external_loop", "buffered"], buffersize=_BUFFER):
        if count := np.count_nonzero(part):
            value = value or np.max(part).item()
            if not 0 < value < np.inf or np.count_nonzero(part == value) != count:
                return None
    return value or 1


@contextlib.contextmanager
def as_bools(image: Array, out: Array, value: float) -> Iterator[tuple[Array, Array]]:
    """Yield the image as bool and room for the bool result, which on exit becomes `out`.

    Both lie in the memory of `out`, so the shortcut takes none of its own.
    """
    numbers = out.reshape(-1)
    parts = numbers.view(bool).reshape(out.itemsize, *out.shape)
    source = image.view(bool) if out.itemsize == 1 else np.not_equal(image, 0, out=parts[0])
    yield source, parts[-1]
    if out.itemsize > 1 or value != 1:
        # The result lies at the far end, so the numbers never overtake the bools they come from.
        result, scale = parts[-1].reshape(-1).view(np.uint8), out.dtype.type(value)
        for at in range(0, out.size, _BUFFER):
            part = slice(at, at + _BUFFER)
            np.multiply(result[part], scale, out=numbers[part], dtype=out.dtype, casting="unsafe")
