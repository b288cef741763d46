"""The peers' answers for statistics per label, relabelling and histograms."""

from typing import Any

import numpy as np

from morphology3d._dropin.same_answers import quicker
from morphology3d._dropin.same_answers.call import (
    Call,
    answers,
    has_odd_bools,
    image_of,
    need_arrays,
    need_integers,
    need_writeable,
    refuse_if,
)
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array

_SCIPY = "scipy.ndimage"


@answers(_SCIPY, "find_objects")
def _find_objects(call: Call) -> Any:
    quicker.leave_small(call, 4096)
    labels = image_of(call, any_sequence=True)
    refuse_if(labels.dtype.kind not in "iu", "the labels are no integers")
    return call.run()


def _checked_groups(call: Call) -> Array:
    """Return the labels of a call that asks for several."""
    quicker.leave_if(call["labels"] is None or not np.ndim(call["index"]), "a single group")
    quicker.leave_small(call, 4096)
    image, labels = image_of(call, any_sequence=True, native_order=True), call["labels"]
    refuse_if(has_odd_bools(image), "true is not always 1")
    if labels is None:
        return np.zeros(1, int)
    labels = checks.as_array(labels, "labels")
    refuse_if(labels.shape != image.shape, "labels has another shape")
    refuse_if(labels.dtype.kind == "f" or labels.dtype.name == "uint64", "labels is not of int64")
    if not np.isscalar(index := call["index"]) and index is not None:
        wanted = checks.as_array(index, "index")
        is_plain = wanted.ndim == 1 and np.can_cast(wanted.dtype, np.int64) and wanted.dtype != bool
        refuse_if(not is_plain, "index is no list of integers")
    return np.asarray(labels)


@answers(_SCIPY, "sum sum_labels mean variance standard_deviation")
def _sums(call: Call) -> Any:
    _checked_groups(call)
    return call.run()


@answers(_SCIPY, "center_of_mass")
def _centres(call: Call) -> Any:
    if call["labels"] is None and call["index"] is None:
        quicker.leave_small(call, 4096)
        image = image_of(call, any_sequence=True)
        quicker.leave_if(image.dtype.kind == "f" or image.itemsize > 2, "a single group")
        return call.run()
    if call["labels"] is not None and np.isscalar(call["index"]):
        quicker.leave_small(call, 4096)
        refuse_if(np.shape(call["labels"]) != image_of(call).shape, "labels has another shape")
        return call.run()
    return _sums(call)


@answers(_SCIPY, "minimum maximum")
def _extremes(call: Call) -> Any:
    labels = _checked_groups(call)
    if labels.dtype != bool and labels.itemsize <= 2:
        refuse_if(labels.max() >= np.iinfo(labels.dtype).max - 1, "a label is its dtype's highest")
    return call.run()


@answers("skimage.exposure", "histogram")
@answers("skimage.filters", "threshold_otsu")
def _histogram(call: Call) -> Any:
    quicker.leave_if(call["hist"] is not None, "a given histogram")
    quicker.leave_small(call, 4096)
    image = image_of(call, native_order=True)
    need_integers(call, "nbins", "channel_axis")
    refuse_if(image.dtype == bool, "the image is of bool")
    if image.dtype.kind in "iu" and image.itemsize > 2:
        is_narrow = (
            call["source_range"] != "dtype" and image.min() > -(2**26) and image.max() < 2**26
        )
        refuse_if(not is_narrow or image.dtype.name == "uint64", "the integers span a wide range")
    elif (
        image.dtype.kind == "i"
    ):  # the peer shifts negative values in a dtype that may be too narrow
        refuse_if(image.itemsize == 1 and image.min() < 0, "the image is of int8, and negative")
    elif image.dtype.kind == "f":
        refuse_if(call["channel_axis"] is not None, "channels of floats have edges of their own")
    return call.run()


@answers("skimage.segmentation", "relabel_sequential")
def _relabel(call: Call) -> Any:
    quicker.leave_small(call, 4096)
    need_writeable(image_of(call, native_order=True))
    return call.run()


@answers("skimage.util", "map_array")
def _map_array(call: Call) -> Any:
    quicker.leave_small(call, 4096)
    need_writeable(image_of(call, native_order=True))
    need_arrays(call, "input_vals", "output_vals", "out")
    for array in (call["input_vals"], call["output_vals"], call["out"]):
        is_plain = array is None or (array.dtype.char not in "?e" and array.flags.carray)
        refuse_if(not is_plain, "an array is of bool or float16, read-only, or not in C order")
    return call.run()
