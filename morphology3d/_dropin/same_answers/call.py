"""A call of a peer's function, and the tests of its arguments that many answers share."""

from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._dropin.imitation import OUTPUTS
from morphology3d._engine.base import checks
from morphology3d._engine.base.checks import RefusalError
from morphology3d._engine.base.types import Array

_EXACT_IN_DOUBLES = 2**53


class Call:
    """The `image` is the first of the `arguments`. `defaults` are those of the installed `peer`."""

    __slots__ = ("arguments", "defaults", "image", "native", "peer")

    def __init__(
        self,
        image: Any,
        arguments: dict[str, Any],
        native: Callable[..., Any],
        peer: Callable[..., Any],
        defaults: dict[str, Any],
    ) -> None:
        self.image, self.arguments = image, arguments
        self.native, self.peer, self.defaults = native, peer, defaults

    def __getitem__(self, name: str) -> Any:
        """Return an argument, or None if this release of the peer has no such thing."""
        return self.arguments.get(name)

    def run(self, **changes: Any) -> Any:
        """Return the native function's result, with some arguments changed."""
        return self.native(**self.arguments | changes)


Answer = Callable[..., Any]
ANSWERS: dict[str, Answer] = {}


def answers(module: str, names: str) -> Callable[[Answer], Answer]:
    """Enter an answer for some functions of a module of the peer."""

    def enter(answer: Answer) -> Answer:
        ANSWERS.update({f"{module}.{name}": answer for name in names.split()})
        return answer

    return enter


def refuse_if(condition: object, reason: str) -> None:
    """Hand the call on, with this reason for the report."""
    if condition:
        raise RefusalError(reason)


class UnsafeForPeerError(Exception):
    """The peer could crash or hang on this call, so the native function answers as it is."""


def answer_in_place_if(condition: object) -> None:
    """Keep the call from the peer. This must come before any refusal."""
    if condition:
        raise UnsafeForPeerError


def image_of(call: Call, *, any_sequence: bool = False, native_order: bool = False) -> Array:
    """Return the image, unless it or an output is of a kind on which the peers have many ways.

    SciPy takes `any_sequence`. Most of scikit-image's compiled code needs `native_order`.
    """
    image: Array = call.image
    if not isinstance(image, np.ndarray):
        refuse_if(not any_sequence, "the image is no array")
        image = checks.as_array(image, "the image")
    dtype = image.dtype
    checks.check_dtype(dtype, "the image")
    refuse_if(not (image.size and image.ndim), "the image is empty, or has no dimension")
    refuse_if(dtype.char == "e", "the image is of float16")
    refuse_if(native_order and not dtype.isnative, "the image's bytes are swapped")
    for name in OUTPUTS:
        if isinstance(out := call.arguments.get(name), np.ndarray):
            _check_output(call, name, out)
    return image


def _check_output(call: Call, name: str, out: Array) -> None:
    is_plain = out.dtype.isnative and out.flags.aligned and out.dtype.char != "e"
    refuse_if(not is_plain, f"{name} is of float16, swapped or unaligned")
    for other, value in call.arguments.items():
        is_apart = other == name or not isinstance(value, np.ndarray) or value is call.image is out
        refuse_if(not is_apart and np.may_share_memory(out, value), f"{name} overlaps {other}")


def need_arrays(call: Call, *names: str) -> None:
    """Refuse anything but an array or None for these arguments."""
    for name in names:
        refuse_if(not isinstance(call[name], np.ndarray | None), f"{name} is no array")


def need_integers(call: Call, *names: str) -> None:
    """Refuse anything but an integer or None for these arguments."""
    for name in names:
        refuse_if(not isinstance(call[name], int | np.integer | None), f"{name} is no integer")


def need_writeable(image: Array) -> None:
    """Refuse an image that the peer's compiled code would get as it is, and not take."""
    refuse_if(not image.flags.writeable, "the image is read-only")


def has_odd_bools(image: Array) -> bool:
    """Whether true is stored as more than 1, as Pillow does. Compiled code then sees a number."""
    return image.dtype == bool and bool(image.view(np.uint8).max() > 1)


def need_plain_number(value: Any, name: str) -> None:
    """Refuse the NumPy scalars whose arithmetic wraps around."""
    is_plain = type(value) in (int, float, np.int64, np.int32, np.float64, np.float32)
    refuse_if(not is_plain, f"{name} is no number, or of a narrow or unsigned type")


def has_nan(image: Array) -> bool:
    """Whether a non-empty image holds NaN."""
    return image.dtype.kind == "f" and (lowest := image.min()) != lowest


def need_order(image: Array) -> None:
    """Refuse values that the peer cannot put in order, as it compares them as doubles."""
    if image.dtype.kind == "f":
        refuse_if(has_nan(image), "the image holds NaN")
    elif image.itemsize == 8:
        is_exact = image.max() <= _EXACT_IN_DOUBLES and image.min() >= -_EXACT_IN_DOUBLES
        refuse_if(not is_exact, "the image holds integers above 2**53")


def span_overflows(image: Array) -> bool:
    """Whether the difference of two values of a signed image can be too large for its dtype."""
    highest = (1 << 8 * image.itemsize - 1) - 1
    return image.dtype.kind == "i" and int(image.max()) - int(image.min()) > highest


def has_centre(footprint: Any) -> bool:
    """Whether the middle element is set. scikit-image drops the nearest step if it is not."""
    mask = checks.as_array(footprint, "footprint")
    return bool(mask.size and mask[tuple(side // 2 for side in mask.shape)])
