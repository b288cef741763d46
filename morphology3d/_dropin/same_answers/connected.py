"""The peers' answers for labelling, reconstruction, extrema and the max-tree."""

import functools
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
    need_writeable,
    refuse_if,
    span_overflows,
)
from morphology3d._engine.base import checks, transposing
from morphology3d._engine.base.types import Array

_SKIMAGE = "skimage.morphology"


@answers("scipy.ndimage", "label")
def _label(call: Call) -> Any:
    image_of(call, any_sequence=True, native_order=True)
    if isinstance(output := call["output"], np.ndarray):
        refuse_if(not output.flags.c_contiguous, "output is not in C order")
    if output is not None:
        is_integer = isinstance(output, np.ndarray | np.dtype | type) and (
            (dtype := np.dtype(output.dtype if isinstance(output, np.ndarray) else output)).kind
            in "iu"
            and dtype.isnative
        )
        refuse_if(not is_integer, "output is not of integers")
    return call.run()


@answers(_SKIMAGE, "label")
@answers("skimage.measure", "label")
def _label_regions(call: Call) -> Any:
    if isinstance(image := call.image, np.ndarray) and image.dtype != bool:
        quicker.leave_small(call, 8000)
        quicker.leave_if(quicker.is_noise(image), "noise")
    need_regions(image := image_of(call))
    need_integers(call, "background", "connectivity")
    if image.dtype == bool or image.shape[2:] != (1,):
        return call.run()
    labels, count = call.run(return_num=True)
    labels = transposing.in_order(labels, (2, 1, 0))  # the peer labels such an image transposed
    return (labels, count) if call["return_num"] else labels


def need_regions(image: Array) -> None:
    """Refuse an image that scikit-image's `label` cannot take, or casts in its own way."""
    refuse_if(image.ndim > 3 and image.dtype != bool, "integers have more than 3 dimensions")
    if image.dtype.kind == "f":
        refuse_if(not np.abs(image).max() < 2**63, "the image holds floats beyond int64")


@answers(_SKIMAGE, "remove_small_objects remove_small_holes")
def _remove_small(call: Call) -> Any:
    image, out = image_of(call), call["out"]
    need_arrays(call, "out")
    refuse_if(out is not None and out.dtype != image.dtype, "out has another dtype")
    refuse_if(image.dtype.name == "uint64" and call["max_size"] != 0, "the labels are uint64")
    if "max_size" in call.defaults:
        _take_in_old_name(call)
    refuse_if(None in [call.arguments.get(n, 0) for n in ("min_size", "area_threshold")], "no size")
    size = next(call[n] for n in ("max_size", "min_size", "area_threshold") if n in call.arguments)
    if image.dtype.kind == "i" and checks.as_real(size, "the size") <= 1:
        refuse_if(size and image.min() < 0, "there are negative labels")
    quicker.leave_if(size == 0, "a call that removes nothing")
    if image.dtype != bool:
        quicker.leave_small(call, 4096)
    return call.run()


def _take_in_old_name(call: Call) -> None:
    """scikit-image 0.27 moves the old argument to `max_size`, and leaves a note to take 1 off."""
    for name in {"min_size", "area_threshold"} & call.arguments.keys():
        is_note = getattr(call[name], "__name__", "") == "DEPRECATED_GOT_VALUE"
        refuse_if(not is_note, "a deprecated argument was left to the function")
        call.arguments = call.arguments | {"max_size": checks.as_real(call["max_size"], name) - 1}
        del call.arguments[name]


@answers(_SKIMAGE, "remove_objects_by_distance")
def _remove_by_distance(call: Call) -> Any:
    image, out, spacing = image_of(call, native_order=True), call["out"], call["spacing"]
    need_order(image)
    need_arrays(call, "out", "priority")
    refuse_if(out is not None and out.dtype != image.dtype, "out has another dtype")
    refuse_if(spacing is not None and np.ndim(spacing) != 1, "spacing is no sequence")
    refuse_if(image.min() == image.max(), "the image has one value")
    return call.run()


@answers(_SKIMAGE, "reconstruction")
def _reconstruction(call: Call) -> Any:
    need_arrays(call, "mask", "footprint", "offset")
    checks.check_no_nan(checks.as_array(call["mask"], "mask"), "mask", checks.HazardError)
    seed = image_of(call)
    if not has_nan(seed):
        quicker.leave_small(call, 200)
    refuse_if(call["offset"] is not None and seed.ndim > 1, "there is an offset, beyond 1-D")
    return call.run()


def _h_extrema(call: Call, sign: int) -> Any:
    image, height = checks.as_array(call.image, "image"), call["h"]
    if checks.as_real(height, "h") != height:
        raise checks.HazardError("h is NaN; pass a number above zero")
    span = (image.max(), image.min()) if image.size else (0, 0)
    if image.dtype.kind == "f":
        highest, lowest = span[::sign]
        answer_in_place_if(not np.isfinite(highest))  # the peer makes NaN of it, and may then crash
        refuse_if(np.isinf(lowest), "the image is infinite in places")
    need_arrays(call, "footprint")
    refuse_if(image_of(call).dtype == bool, "the image is of bool")
    if span[0] == span[1] and height > 0:
        return np.zeros(image.shape, np.uint8)
    quicker.leave_small(call, 200)
    if image.dtype.kind != "f":
        need_order(image)
        refuse_if(image.dtype.name == "uint64" and isinstance(height, np.generic), "h is of NumPy")
        refuse_if(span_overflows(image), "the image's range overflows its dtype")
    if type(height) is not image.dtype.type:
        need_plain_number(height, "h")
    return call.run()


answers(_SKIMAGE, "h_maxima")(functools.partial(_h_extrema, sign=1))
answers(_SKIMAGE, "h_minima")(functools.partial(_h_extrema, sign=-1))


@answers(_SKIMAGE, "local_maxima local_minima")
def _local_extrema(call: Call) -> Any:
    quicker.leave_small(call, 4500)
    image = image_of(call, native_order=True)
    refuse_if(has_nan(image), "the image holds NaN")
    refuse_if(has_odd_bools(image), "true is not always 1")
    refuse_if(not call["allow_borders"] and min(image.shape) < 3, "the image is all border")
    if not call["allow_borders"]:
        need_writeable(image)
    if (footprint := call["footprint"]) is not None:
        mask = checks.as_array(footprint, "footprint").astype(bool)
        is_plain = has_centre(mask) and np.array_equal(mask, np.flip(mask))
        refuse_if(not is_plain, "footprint is asymmetric, or lacks its centre")
    return call.run()


@answers(_SKIMAGE, "flood flood_fill")
def _flood(call: Call) -> Any:
    image, seed, tolerance = (
        image_of(call, native_order=True),
        call["seed_point"],
        call["tolerance"],
    )
    refuse_if(has_odd_bools(image), "true is not always 1")
    refuse_if(not isinstance(seed, tuple | int), "seed_point is no tuple")
    refuse_if(call["footprint"] is not None and not has_centre(call["footprint"]), "no centre")
    if tolerance is not None:
        refuse_if(image.dtype == bool, "there is a tolerance, on bool")
        refuse_if(type(tolerance) not in (int, float, np.float64), "tolerance is of a NumPy type")
        try:
            value = image[seed]
        except IndexError as error:
            raise checks.RefusalError(str(error)) from None
        refuse_if(not np.all(np.abs(value.astype(float)) < 2**53), "the seed is huge, or NaN")
    return call.run()


def _checked_for_tree(call: Call) -> Array:
    image, connectivity = image_of(call, native_order=True), call["connectivity"]
    need_arrays(call, "parent", "tree_traverser")
    quicker.leave_if(
        call["parent"] is not None and call["tree_traverser"] is not None, "a given tree"
    )
    need_writeable(image)
    refuse_if(min(image.shape) < 3, "a side is shorter than 3")
    refuse_if(has_odd_bools(image), "true is not always 1")
    if np.ndim(connectivity):
        mask = checks.as_array(connectivity, "connectivity").astype(bool)
        near = np.abs(np.indices(mask.shape) - 1).sum(axis=0) <= 1
        is_connected = set(mask.shape) == {3} and mask[near].all()
        refuse_if(not is_connected and max(mask.shape) <= 3, "connectivity lacks a face")
    else:
        need_integers(call, "connectivity")
    quicker.leave_small(call, 500)
    quicker.leave_if(image.ndim == 1 and not quicker.is_noise(image), "a line of plateaus")
    return image


@answers(_SKIMAGE, "max_tree max_tree_local_maxima area_opening diameter_opening")
def _max_tree(call: Call) -> Any:
    image = _checked_for_tree(call)
    result = call.run()
    return (result[0], result[1].view(type(image))) if isinstance(result, tuple) else result


@answers(_SKIMAGE, "area_closing diameter_closing")
def _min_tree(call: Call) -> Any:
    """scikit-image opens ``1 - image`` if that is of floats, and so rounds twice."""
    image = _checked_for_tree(call)
    if image.dtype.kind != "f":
        return call.run()
    name, limit = (
        ("area", image.size)
        if "area_threshold" in call.arguments
        else ("diameter", max(image.shape))
    )
    if checks.as_real(call[f"{name}_threshold"], "threshold") > limit:
        return call.run()
    closed = call.run(image=image - 1)
    closed += 1
    return closed
