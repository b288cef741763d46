"""The peers' answers for binary, gray and rank filters."""

from typing import Any

import numpy as np

from morphology3d._dropin.same_answers import quicker
from morphology3d._dropin.same_answers.call import (
    Call,
    answer_in_place_if,
    answers,
    has_centre,
    has_nan,
    has_odd_bools,
    image_of,
    need_arrays,
    need_integers,
    need_order,
    need_plain_number,
    refuse_if,
    span_overflows,
)
from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array
from morphology3d._engine.local.problem import as_fill

_SCIPY, _SKIMAGE = "scipy.ndimage", "skimage.morphology"


@answers(_SCIPY, "binary_erosion binary_dilation binary_opening binary_closing")
@answers(_SCIPY, "binary_propagation binary_fill_holes binary_hit_or_miss")
def _binary(call: Call) -> Any:
    for suffix in ("1", "2") if "structure1" in call.arguments else ("",):
        origin = call["origin1"] if call[f"origin{suffix}"] is None else call[f"origin{suffix}"]
        answer_in_place_if(_leaves_the_array(call, call[f"structure{suffix}"], origin))
    if call["mask"] is not None or call.arguments.get("iterations", 1) != 1:
        if call["structure"] is None or has_centre(call["structure"]):  # or else it may never end
            quicker.leave_small(call, 4096)
    elif "iterations" not in call.arguments or call["structure"] is not None:
        quicker.leave_small(call, 256)
    image_of(call, any_sequence=True)
    need_integers(call, "border_value")
    structures = [call[name] for name in ("structure", "structure1", "structure2")]
    is_odd = call["axes"] is None or all(side % 2 for each in structures for side in np.shape(each))
    need_plain_axes(call, any_order=is_odd)
    refuse_if(call["border_value"] not in (0, 1, None), "border_value is neither 0 nor 1")
    if call["mask"] is not None and (mask := checks.as_array(call["mask"], "mask")).dtype != bool:
        with np.errstate(invalid="ignore"):
            is_kept = (
                mask.dtype.char not in "be" and ((mask.astype(np.int8) != 0) == (mask != 0)).all()
            )
        refuse_if(not is_kept, "mask is of int8, which SciPy writes to, or does not fit that")
    # SciPy makes a bool array, whatever dtype is asked for.
    return call.run() if isinstance(call["output"], np.ndarray) else call.run(output=None)


def _leaves_the_array(call: Call, structure: Any, origin: Any) -> bool:
    """SciPy checks no origin of a binary structure, and iterates wrongly with a wide one."""
    if type(origin) is int and not origin and call["axes"] is None:
        if call.arguments.get("iterations", 0) == 1:
            return False
        if structure is None and isinstance(call.image, np.ndarray):
            return min(call.image.shape, default=3) < 3
    shape = checks.as_array(call.image, "input").shape
    axes = range(len(shape)) if call["axes"] is None else np.atleast_1d(call["axes"]).tolist()
    sides = (3,) * len(axes) if structure is None else checks.as_array(structure, "structure").shape
    shifts = list(origin) if np.iterable(origin) else [0 if origin is None else origin] * len(axes)
    refuse_if(
        not all(isinstance(n, int | np.signedinteger) for n in [*axes, *shifts]),
        "origin or axes are no integers",
    )
    refuse_if(not 0 < len(sides) == len(shifts) == len(axes) <= len(shape), "the axes do not fit")
    axes = (
        [axis % len(shape) for axis in axes] if len(axes) < len(shape) else list(range(len(shape)))
    )
    for axis, own, shift in zip(axes, sides, shifts, strict=True):
        side = sides[sorted(axes).index(axis)]
        if not all(0 <= side // 2 + n < side for n in (shift, -shift - (own % 2 == 0))):
            return True
        if side > shape[axis] and call.arguments.get("iterations", 0) != 1:
            return "structure1" not in call.arguments
    return False


@answers(_SKIMAGE, "binary_erosion binary_dilation binary_opening binary_closing")
def _binary_of_skimage(call: Call) -> Any:
    shape, footprint = image_of(call).shape, call["footprint"]
    _check_footprints(footprint, least_repeats=1)
    for part, repeats in () if isinstance(footprint, np.ndarray | None) else footprint:
        # SciPy iterates wrongly with a structure that is wider than the image.
        answer_in_place_if(repeats > 1 and any(map(int.__gt__, [n | 1 for n in part.shape], shape)))
    return call.run()


def _check_footprints(footprint: Any, least_repeats: int = 0) -> None:
    if isinstance(footprint, np.ndarray | None):
        return
    is_sequence = checks.is_footprint_sequence(footprint) and all(
        isinstance(pair, tuple | list)
        and len(pair) == 2
        and isinstance(pair[0], np.ndarray)
        and checks.as_integer(pair[1], "repeats") >= least_repeats
        for pair in footprint
    )
    refuse_if(not is_sequence, "footprint is no array, nor a plain sequence of them")


def need_plain_axes(call: Call, *, any_order: bool = False) -> None:
    """Refuse the `axes` that SciPy takes in more ways than one."""
    refuse_if(call["origin"] is True or call["size"] is True, "origin or size is a bool")
    refuse_if(isinstance(call["origin"], np.unsignedinteger), "origin is unsigned")
    if (axes := call["axes"]) is not None and not np.iterable(axes):
        refuse_if(checks.as_integer(axes, "axes") < 0, "axes is one negative number")
    elif axes is not None:
        ndim = np.ndim(call.image)
        order = [checks.as_integer(axis, "axes") % ndim for axis in axes]
        refuse_if(
            not order or not (any_order or order == sorted(order)), "axes are none, or out of order"
        )


def _need_plain_border(call: Call, image: Array) -> None:
    """Refuse a `cval` that the peer wraps around or not, by the footprint and the output."""
    mode, cval = call["mode"], checks.as_real(call["cval"], "cval")
    if cval and not (isinstance(mode, str) and "constant" not in mode):
        is_held = cval == cval and as_fill(cval, image.dtype) == cval and abs(cval) <= 2**53
        is_infinite = image.dtype.kind == "f" and abs(cval) == np.inf
        refuse_if(not (is_held or is_infinite), "the image's dtype cannot hold cval")


def _need_own_dtype(output: Any, image: Array, *, or_wider: bool) -> None:
    """Refuse an output in which the peer would round what it keeps between passes."""
    if output is not None:
        is_dtype = isinstance(output, np.dtype | type) and np.dtype(output).isnative
        refuse_if(not (is_dtype or isinstance(output, np.ndarray)), "the output is no plain dtype")
        dtype = np.dtype(output if is_dtype else output.dtype)
        is_wider = or_wider and np.can_cast(image.dtype, dtype) and dtype.char != "e"
        is_wider = is_wider and image.dtype != bool
        refuse_if(not (dtype == image.dtype or is_wider), "the output has another dtype")


def _checked_gray(call: Call, *, is_difference: bool = False) -> Array:
    """Refuse all on which SciPy's minimum and maximum filters have ways of their own."""
    footprint, structure, output = call["footprint"], call["structure"], call["output"]
    if footprint is not None and structure is not None:
        used, heights = (checks.as_array(array, "footprint") for array in (footprint, structure))
        answer_in_place_if(used.shape != heights.shape or not used.any())
    if structure is None:
        quicker.leave_small_filter(call, 14_000)
    else:
        quicker.leave_small(call, 100_000, checks.as_array(structure, "structure").size)
    image = image_of(call, any_sequence=not is_difference)
    need_order(image)
    need_plain_axes(call)
    _need_plain_border(call, image)
    _need_own_dtype(output, image, or_wider=structure is None and not is_difference)
    refuse_if(is_difference and output is image, "the output is the input")
    if footprint is not None or structure is not None:
        refuse_if(not isinstance(call["mode"], str), "there is a mode per axis, and a footprint")
        is_shifted = call["axes"] is not None and np.any(call["origin"])
        refuse_if(is_shifted, "there are axes and an origin, which older releases mix up")
    elif type(size := call["size"]) is not int:
        sides = size if isinstance(size, tuple | list | np.ndarray) and np.ndim(size) else [size]
        refuse_if(not all(isinstance(n, int | np.integer) for n in sides), "size is no integer")
    if structure is not None:
        refuse_if(call["axes"] is not None, "there are axes, and a structure")
        heights = checks.as_array(structure, "structure")
        refuse_if(_may_overflow(image, heights), "the structure may take the image out of range")
        is_finite = np.isfinite(heights).all() or np.isfinite(image).all()
        refuse_if(not is_finite, "both the image and the structure are infinite in places")
    return image


def _may_overflow(image: Array, heights: Array) -> bool:
    """Narrow integers wrap around. What becomes of wide ones depends on the processor."""
    if image.dtype.kind == "f" or image.itemsize < 4 or not heights.size:
        return has_odd_bools(image)
    reach, limits = 2 * np.abs(heights.astype(float)).max(), np.iinfo(image.dtype)
    is_above = image.dtype.name == "uint32" or int(image.min()) - reach >= limits.min
    return not (is_above and int(image.max()) + reach <= limits.max)


@answers(_SCIPY, "minimum_filter maximum_filter minimum_filter1d maximum_filter1d")
@answers(_SCIPY, "grey_erosion grey_dilation grey_opening grey_closing")
def _gray(call: Call) -> Any:
    _checked_gray(call)
    return call.run()


@answers(_SCIPY, "white_tophat black_tophat")
def _tophat(call: Call) -> Any:
    return _wrapped_around(call, _checked_gray(call, is_difference=True), "output")


@answers(_SCIPY, "morphological_gradient morphological_laplace")
def _gradient(call: Call) -> Any:
    image = _checked_gray(call, is_difference=True)
    refuse_if(image.dtype == bool, "the image is of bool")
    return _wrapped_around(call, image, "output")


def _wrapped_around(call: Call, image: Array, out_name: str) -> Any:
    """Return a difference of signed integers as the peer does: it wraps where ours saturates."""
    has_border = call["mode"] not in ("reflect", "nearest", "mirror", "wrap")
    is_flat_and_signed = image.dtype.kind == "i" and not np.any(call["structure"])
    if not (is_flat_and_signed and (has_border or span_overflows(image))):
        return call.run()
    if image.itemsize == 8:  # the values are small, by `need_order`
        refuse_if(call["mode"] in ("min", "max", "ignore"), "a border of int64 overflows")
        return call.run()
    exact = call.run(**{out_name: layout.empty_like(image, f"i{2 * image.itemsize}")})
    if not isinstance(out := call[out_name], np.ndarray):
        return exact.astype(image.dtype if out_name == "out" else image.dtype.name)
    checks.check_out(out, image.shape)
    np.copyto(out, exact, casting="unsafe")
    return out


def _checked_gray_of_skimage(call: Call) -> Array:
    image = image_of(call)
    need_order(image)
    need_arrays(call, "out")
    _check_footprints(call["footprint"])
    _need_plain_border(call, image)
    _need_own_dtype(call["out"], image, or_wider=False)
    if image.itemsize == 8 and image.dtype.kind != "f":
        refuse_if(call["mode"] in ("max", "ignore"), "a double cannot hold the highest integer")
    return image


@answers(_SKIMAGE, "erosion dilation opening closing")
def _gray_of_skimage(call: Call) -> Any:
    _checked_gray_of_skimage(call)
    return call.run()


@answers(_SKIMAGE, "white_tophat black_tophat")
def _tophat_of_skimage(call: Call) -> Any:
    return _wrapped_around(call, _checked_gray_of_skimage(call), "out")


@answers(_SCIPY, "median_filter rank_filter percentile_filter")
def _rank(call: Call, out_name: str = "output") -> Any:
    answer_in_place_if(_overruns_a_line(call.image, call[out_name]))
    quicker.leave_small_filter(call, 20_000, is_ranked=True)
    image = image_of(call, any_sequence=out_name == "output")
    need_order(image)
    need_plain_axes(call)
    _need_plain_border(call, image)
    _need_own_dtype(call[out_name], image, or_wider=image.ndim > 1)
    refuse_if(not isinstance(call["mode"], str), "there is a mode per axis")
    refuse_if(not isinstance(call["origin"], int | None) and image.ndim < 3, "origin is no integer")
    if image.ndim == 1:
        window = call["footprint"]
        refuse_if(as_fill(call["cval"], image.dtype) != call["cval"], "a line cannot hold cval")
        refuse_if(window is not None and not np.all(window), "a footprint in 1-D has zeros")
        length = np.size(window) if window is not None else np.max(call["size"] or 3)
        refuse_if(not length < len(image), "a footprint in 1-D is as long as the image")
        refuse_if(not (image.dtype.isnative and image.flags.c_contiguous), "a line is not packed")
    return call.run()


def _overruns_a_line(image: Any, output: Any) -> bool:
    """In 1-D, SciPy writes some dtypes to the output as they are, however narrow that is."""
    if output is None or (line := checks.as_array(image, "input")).ndim != 1:
        return False
    try:
        width = (output if isinstance(output, np.ndarray) else np.dtype(output)).itemsize
    except TypeError:
        return False
    return line.dtype.name in ("int64", "float32", "float64") and width < line.itemsize


@answers("skimage.filters", "median")
def _median(call: Call) -> Any:
    return call.run() if call["behavior"] == "rank" else _rank(call, "out")


@answers("skimage.restoration", "rolling_ball")
def _rolling_ball(call: Call) -> Any:
    image = image_of(call, any_sequence=True)
    need_arrays(call, "kernel")
    need_plain_number(call["radius"], "radius")
    if call["kernel"] is None:
        quicker.leave_small(call, 60_000, (2 * min(call["radius"], 1e3) + 1) ** image.ndim)
    if image.dtype.kind == "f":
        refuse_if(np.isneginf(np.fmin.reduce(image, axis=None)), "the image holds -inf")
        refuse_if(has_nan(image) and not call["nansafe"], "the image holds NaN")
    if "num_threads" in call.arguments:  # which is not deprecated, or its decorator had renamed it
        call.arguments = dict(call.arguments)
        call.arguments["workers"] = call.arguments.pop("num_threads")
    return call.run()
