"""The peers' answers for the watershed, peaks, boundaries and labels."""

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from morphology3d._dropin.handing_on import to_peer
from morphology3d._dropin.same_answers import quicker
from morphology3d._dropin.same_answers.call import (
    Call,
    answers,
    has_nan,
    has_odd_bools,
    image_of,
    need_arrays,
    need_order,
    refuse_if,
)
from morphology3d._dropin.same_answers.connected import need_regions
from morphology3d._engine.base import checks
from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, borderless
from morphology3d._engine.segmentation import peak_local_max

_SKIMAGE = "skimage.segmentation"


@answers(_SKIMAGE, "watershed")
def _watershed(call: Call) -> Any:
    image, markers, mask = image_of(call), call["markers"], call["mask"]
    refuse_if(_starts_all_markers_at_once(call.peer), "this release of the peer has other rules")
    compact = checks.as_real(call["compactness"], "compactness") > 0
    refuse_if(compact and _pads_in_fortran_order(image), "a compact image is in Fortran order")
    refuse_if(not isinstance(call["watershed_line"], int | np.bool_), "watershed_line is no bool")
    if np.isscalar(markers):
        refuse_if(mask is not None and not np.any(mask), "the mask is empty")
    elif markers is None:
        refuse_if(has_nan(image) or not image.dtype.isnative, "the image holds NaN, or is swapped")
        refuse_if(has_odd_bools(image), "true is not always 1")
    elif isinstance(markers, np.ndarray) and isinstance(mask, np.ndarray):
        refuse_if(markers.shape != mask.shape, "markers and mask differ in shape")
        refuse_if(_pads_in_fortran_order(markers, mask), "markers and mask are in Fortran order")
    if compact and call["ties"] != "scan":
        return call.run(watershed_line=False)  # scikit-image draws none, and does not warn
    return call.run()


@functools.cache
def _starts_all_markers_at_once(watershed: Callable[..., Array]) -> bool:
    """Whether a marker spreads before the level has risen to it, as in scikit-image 0.25.0."""
    return bool(to_peer(watershed, np.array([0, 0, 0, 0, 5]), np.array([1, 0, 0, 0, 2]))[3] == 2)


def _pads_in_fortran_order(*arrays: Array) -> bool:
    """Whether `np.pad` gives Fortran order for the arrays' product. The peer assumes C order."""
    corners = [array[(slice(2),) * array.ndim] for array in arrays]
    return bool(np.logical_and(corners[0], corners[-1]).flags.fnc)


@answers("skimage.feature", "peak_local_max")
def _peaks(call: Call) -> Any:
    image, labels, distance = image_of(call), call["labels"], call["min_distance"]
    refuse_if(image.dtype == bool, "the image is of bool")
    need_order(image)
    quicker.leave_small(call, 2000)
    need_arrays(call, "labels", "footprint")
    changes = _as_of_release(call, image.ndim)
    if labels is None:
        return call.run(**changes)
    refuse_if(labels.dtype.name == "uint64", "the labels are uint64")
    quicker.leave_if(
        labels.size and 20 * int(labels.max()) > np.count_nonzero(labels), "tiny labels"
    )
    peaks = call.run(**changes, num_peaks=None)
    refuse_if(not len(peaks) and image.ndim != 2, "no peak was found: the peer's shape varies")
    if (most := call["num_peaks"]) is None or len(peaks) <= most:
        return peaks
    # scikit-image thins out the peaks once more, now across the labels.
    search = peak_local_max.Search(None, None, distance, call["p_norm"], None)
    return peak_local_max.strongest(image, np.unique(peaks, axis=0), most, search)


def _as_of_release(call: Call, ndim: int) -> dict[str, Any]:
    """Check what scikit-image 0.27 spells in another way, and return the arguments to change."""
    unlimited, border = call.defaults["num_peaks"], call["exclude_border"]
    for name in ("num_peaks", "num_peaks_per_label"):
        is_count = isinstance(call[name], int | np.integer) and call[name] > 0
        refuse_if(not (is_count or call[name] == unlimited), f"{name} is no positive integer")
    widths = border if isinstance(border, tuple) else (border,)
    refuse_if(not all(isinstance(width, int) for width in widths), "exclude_border is no int")
    distance, changes = checks.as_non_negative(call["min_distance"], "min_distance"), {}
    if border is True and call.defaults["exclude_border"] is not True:
        changes["exclude_border"] = border = 1
    if not isinstance(call["min_distance"], int | np.integer):
        is_unused = call["footprint"] is not None and border is not True
        refuse_if(not (is_unused or unlimited is None) or distance > 1e3, "min_distance is a float")
        if border is True:
            changes["exclude_border"] = math.floor(distance)
        if call["footprint"] is None:
            return changes | {"footprint": np.ones((math.floor(2 * distance + 1),) * ndim, bool)}
    return changes


@answers(_SKIMAGE, "find_boundaries")
def _boundaries(call: Call) -> Any:
    labels, mode = image_of(call), call["mode"]
    need_order(labels)
    refuse_if(labels.dtype.kind == "f" and mode in ("outer", "subpixel"), "the labels are floats")
    if mode == "subpixel" and labels.dtype != bool:
        refuse_if(labels.max() == np.iinfo(labels.dtype).max, "a label is the dtype's highest")
    if mode != "outer":
        return call.run()
    background = call["background"]
    is_plain = isinstance(background, int) and labels.dtype.name != "uint64"
    refuse_if(not is_plain, "background is no int, or the labels are uint64")
    if labels.itemsize < 8 or labels.ndim == 1 or not _highest_int64_becomes_lowest():
        return call.run()
    # The peer erodes axis by axis, with the background at the highest value. Where the first pass
    # sees nothing else it writes the lowest, which the later passes spread.
    across, bool_ = (1,) * (labels.ndim - 1), np.dtype(bool)
    first = line_sums.box((-1, *[0] * len(across)), (2, *across))
    later = line_sums.box((0, *[-1] * len(across)), (1, *[2] * len(across)))
    steps = borderless(first, [ERODE], bool_) + borderless(later, [DILATE], bool_)
    spoilt = flat.result(labels == background, steps, "auto", call["workers"])
    spoilt &= call.run(mode="thick")
    spoilt |= call.run()
    return spoilt


@functools.cache
def _highest_int64_becomes_lowest() -> bool:
    """SciPy passes it through a double. What comes back depends on the processor."""
    from scipy import ndimage

    return bool(to_peer(ndimage.minimum_filter1d, np.full(3, 2**63 - 1), 3)[1] < 0)


@answers(_SKIMAGE, "clear_border")
def _clear_border(call: Call) -> Any:
    labels = image_of(call)
    need_regions(labels)
    need_arrays(call, "mask")
    refuse_if(not isinstance(call["buffer_size"], int | np.integer), "buffer_size is no integer")
    refuse_if(call["out"] is not None and call["out"] is not labels, "out is not the labels")
    return call.run()


@answers(_SKIMAGE, "expand_labels")
def _expand_labels(call: Call) -> Any:
    quicker.leave_small(call, 200)
    image_of(call)
    return call.run()
