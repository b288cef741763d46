"""scikit-image's conventions for footprints and modes, turned into the engine's steps."""

import functools
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._engine.base import checks
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.footprint import (
    Footprint,
    as_footprint_array,
    cross,
    from_array,
)
from morphology3d._engine.local.problem import MODES, Step, as_fill, extreme

FootprintLike: TypeAlias = ArrayLike | Sequence[tuple[ArrayLike, int]] | None

MAX_STEPS = 1_000_000
_GRAY_MODES = (*MODES, "max", "min", "ignore")


def footprints(footprint: Any, ndim: int, *, binary: bool = False) -> list[Footprint]:
    """Return the footprints to apply in turn, from None, an array or a sequence of pairs.

    An even side has its centre just before the middle for the gray functions, and just after it
    for the binary ones.
    """
    if footprint is None:
        return [_default_footprint(ndim)]
    parts: list[Footprint] = []
    is_sequence = checks.is_footprint_sequence(footprint)
    for array, repeats in _checked_sequence(footprint) if is_sequence else [(footprint, 1)]:
        mask = as_footprint_array(array, ndim)
        part = from_array(mask, tuple([(size - (not binary)) // 2 for size in mask.shape]))
        parts += [part] * max(repeats, not parts)  # scikit-image always applies the first
    return line_sums.merged(parts)


def _checked_sequence(footprint: Any) -> Any:
    for pair in footprint:
        is_pair = isinstance(pair, Sequence) and len(pair) == 2
        if not is_pair or not isinstance(pair[1], int | np.integer) or pair[1] < 0:
            raise checks.InputValueError(
                "each item of a footprint sequence must be an array and a whole number of repeats"
            )
    if sum(int(repeats) for _, repeats in footprint) > MAX_STEPS:
        raise checks.InputValueError(
            f"a footprint sequence may have at most {MAX_STEPS:,} steps in all"
        )
    return footprint


@functools.cache
def _default_footprint(ndim: int) -> Footprint:
    return from_array(cross(ndim), (1,) * ndim)


def border(dtype: np.dtype[Any], mode: str, cval: Any, *, maximum: bool) -> tuple[str, int | float]:
    """Return the engine's mode and fill for a dilation (`maximum`) or an erosion."""
    checks.check_choice(mode, _GRAY_MODES, "mode")
    if mode in MODES:
        return mode, as_fill(cval, dtype) if mode == "constant" else 0
    return "constant", extreme(dtype, highest=mode == "max" or (mode == "ignore" and not maximum))


def gray_steps(
    dtype: np.dtype[Any], parts: Sequence[Footprint], mode: str, cval: Any, *, maximum: bool
) -> list[Step]:
    """Return the steps of a dilation (`maximum`) or an erosion. Neither mirrors the footprint."""
    mode, fill = border(dtype, mode, cval, maximum=maximum)
    return [Step(part, maximum, (mode,) * part.ndim, fill) for part in parts]


def paired_steps(
    dtype: np.dtype[Any], parts: Sequence[Footprint], mode: str, cval: Any, *, closing: bool
) -> list[Step]:
    """Return the steps of a closing or an opening, whose second half is mirrored."""
    mirrored = [part.mirrored() for part in parts]
    first = gray_steps(dtype, parts, mode, cval, maximum=closing)
    return first + gray_steps(dtype, mirrored, mode, cval, maximum=not closing)
