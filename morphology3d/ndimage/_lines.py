"""SciPy's arguments of linear filters, as the engine's passes."""

import functools
import math
import numbers
from collections.abc import Sequence
from typing import Any

import numpy as np

from morphology3d._engine.base import checks, lazy, threads
from morphology3d._engine.base.types import Array
from morphology3d._engine.linear import correlate, gaussian
from morphology3d._engine.linear.correlate import Line, Terms
from morphology3d._engine.tiling import blockwise
from morphology3d.ndimage._arguments import ArgumentError, Call, as_mode, centre_of, per_axis

_LEAST_SIGMA = 1e-15
_MAX_WINDOW = 2**28


def as_weights(weights: Any) -> Array:
    """Return weights as float64."""
    return checks.as_array(weights, "weights").astype(np.float64, copy=False)


def as_cval(cval: Any) -> float:
    """Return the border's value, which is not cast to the image's dtype."""
    if np.iscomplexobj(cval):
        raise checks.DtypeError(f"cval is {cval}; pass a real number")
    return float(checks.as_real(cval, "cval"))


def weighted(axis: int, weights: Array, mode: Any, origin: Any = 0) -> Line:
    """Return the pass that correlates with some weights."""
    if weights.ndim != 1 or not weights.size:
        raise ArgumentError(f"no filter weights given: weights has shape {weights.shape}, not (n,)")
    return _line(axis, _terms_of(weights.tobytes()), len(weights), mode, origin)


@functools.lru_cache(maxsize=64)
def _terms_of(weights: bytes) -> Terms:
    return correlate.line_terms(np.frombuffer(weights))


def _line(axis: int, terms: Terms, size: int, mode: Any, origin: Any = 0) -> Line:
    before = centre_of(size, origin)
    return Line(axis, terms, before, size - 1 - before, as_mode(mode))


def _check_window(size: float, name: str) -> None:
    if size > _MAX_WINDOW:
        raise checks.HazardError(f"{name} asks for {size:.3g} weights, over the limit of 2**28")


def mean(axis: int, size: Any, mode: Any, origin: Any) -> Line:
    """Return the pass of a running mean."""
    if (size := checks.as_integer(size, "size")) < 1:
        raise ArgumentError(f"incorrect filter size: size must be at least 1, not {size}")
    _check_window(size, "size")
    return _line(axis, correlate.mean_terms(size), size, mode, origin)


def bell(axis: int, sigma: Any, order: Any, mode: Any, truncate: Any, radius: Any) -> Line:
    """Return the pass of a Gaussian, or of one of its derivatives."""
    width = checks.as_real(sigma, "sigma")
    if not (math.isfinite(width) and width * width):
        raise checks.InputValueError(f"sigma must be finite and not zero, but is {sigma}")
    if radius is None:
        checks.as_real(truncate, "truncate")
        reach = truncate * float(width) + 0.5  # in the type of `truncate`
        radius = int(reach) if math.isfinite(reach) else -1
    if not isinstance(radius, numbers.Integral) or radius < 0:
        raise checks.InputValueError(f"Radius must be a nonnegative integer, not {radius}")
    _check_window(size := 2 * int(radius) + 1, "sigma or radius")
    sigma = sigma[()] if isinstance(sigma, np.ndarray) else sigma
    return _line(
        axis, gaussian.terms(sigma, checks.as_count(order, "order"), size // 2), size, mode
    )


def bells(
    axes: Sequence[int], sigma: Any, order: Any, mode: Any, truncate: Any = 4.0, radius: Any = None
) -> list[Line]:
    """Return the passes of a Gaussian. An axis with a `sigma` of zero has none."""
    named = {"sigma": sigma, "order": order, "mode": mode, "radius": radius}
    rows = zip(axes, *[per_axis(v, len(axes), name) for name, v in named.items()], strict=True)
    return [
        bell(axis, width, derivative, border, truncate, reach)
        for axis, width, derivative, border, reach in rows
        if checks.as_real(width, "sigma") > _LEAST_SIGMA
    ]


def apply(call: Call, lines: Sequence[Line], cval: Any, workers: int | None) -> Any:
    """Return the result of some passes.

    A running mean needs whole lines. So that a Dask array need not be whole along all axes at once,
    it gets a layer of tasks for each.
    """
    if _is_in_place(call):  # which saves the copy that `blockwise` would make
        count = threads.check_workers(workers)
        correlate.separable(
            call.image, lines=lines, cval=as_cval(cval), out=call.image, workers=count
        )
        return call.returned(call.image)
    is_split = lazy.is_lazy(call.image) and any(line.is_running for line in lines)
    for some in [[line] for line in lines] if is_split else [lines]:
        operator = functools.partial(correlate.separable, lines=some, cval=as_cval(cval))
        call.image = _run(call, operator, some, workers)
    return call.returned(call.image)


def _is_in_place(call: Call) -> bool:
    image = call.image
    if call.out is not call.image or not image.size or image.dtype.char in "?e":
        return False
    return bool(image.flags.forc and image.flags.aligned and image.dtype.isnative)


def apply_sum(
    call: Call, terms: Sequence[Sequence[Line]], cval: Any, workers: int | None, *, squares: bool
) -> Any:
    """Return the sum of several filters, or the root of the sum of their squares."""
    operator = functools.partial(correlate.summed, terms=terms, cval=as_cval(cval), squares=squares)
    return call.returned(_run(call, operator, [line for some in terms for line in some], workers))


def _run(call: Call, operator: Any, lines: Sequence[Line], workers: int | None) -> Any:
    def halo() -> blockwise.Halo:
        reach, wraps = [0] * call.image.ndim, [False] * call.image.ndim
        for line in lines:
            far = call.image.shape[line.axis] if line.is_running else max(line.before, line.after)
            reach[line.axis] = max(reach[line.axis], far)
            wraps[line.axis] |= line.mode == "wrap"
        if any(wraps[line.axis] and line.mode != "wrap" for line in lines):
            reach = [n if wrap else r for n, wrap, r in zip(call.shape, wraps, reach, strict=True)]
        return blockwise.Halo(tuple(reach), tuple(wraps))

    return blockwise.apply(
        operator,
        call.image,
        halo=halo,
        dtype=call.dtype,
        out=call.out,
        workers=workers,
        out_name="output",
    )
