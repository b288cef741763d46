"""The peers' answers for balls, distances, hulls and skeletons."""

import functools
from typing import Any

import numpy as np

from morphology3d._dropin.handing_on import to_peer
from morphology3d._dropin.same_answers import quicker
from morphology3d._dropin.same_answers.call import (
    Call,
    answer_in_place_if,
    answers,
    has_odd_bools,
    image_of,
    need_arrays,
    need_integers,
    need_plain_number,
    need_writeable,
    refuse_if,
)
from morphology3d._engine.base import checks, layout
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance import distance_map, feature_transform, metric
from morphology3d._engine.footprints import balls
from morphology3d._engine.local import flat
from morphology3d._engine.local.problem import DILATE, ERODE, borderless
from morphology3d._engine.shape import convex_hull, thinning, thinning_2d
from morphology3d._engine.tiling import blockwise

_SCIPY, _SKIMAGE = "scipy.ndimage", "skimage.morphology"
# Lengths that differ by less than this fraction may be ranked either way, by rounding.
_NEAR_TIE = 1e-12


@answers(_SKIMAGE, "ball disk")
def _ball(call: Call) -> Any:
    need_plain_number(call.image, "radius")
    refuse_if(call["dtype"] is None, "dtype is None")
    return call.run()


@answers(_SCIPY, "distance_transform_edt")
def _euclidean(call: Call) -> Any:
    if call["return_indices"]:
        quicker.leave_small(call, 200)
    refuse_if(_is_full(image_of(call, any_sequence=True)), "the image has no background")
    need_arrays(call, "distances", "indices")
    return call.run()


def _is_full(image: Array) -> bool:
    return bool(image.flat[0] and image.all())


@answers(_SCIPY, "distance_transform_cdt")
def _chamfer(call: Call) -> Any:
    if not isinstance(call["metric"], str):
        answer_in_place_if(np.ndim(call["metric"]) != checks.as_array(call.image, "input").ndim)
        steps = checks.as_array(call["metric"], "metric")
        refuse_if(steps.itemsize > 1, "metric is wider than a byte")
    quicker.leave_small(call, 4096)
    image_of(call, any_sequence=True)
    refuse_if(call["indices"] is not None, "SciPy reads what indices hold")
    return call.run()


def _isotropic(call: Call, maxima: tuple[bool, ...]) -> Any:
    """scikit-image compares SciPy's distances with the radius, with no tolerance."""
    mask, out = layout.as_mask(image_of(call)), call["out"]
    checks.check_out(out, mask.shape)
    radius = checks.as_radius(call["radius"])
    spacing = metric.checked_spacing(call["spacing"], mask.ndim)
    ball = _plain_ball(radius, spacing, mask.shape)
    for maximum in maxima:
        if _is_full(mask) if maximum == ERODE else not mask.any():
            mask = _without_sites(mask, radius, spacing, maximum)
        elif ball:
            steps = borderless(ball, [maximum], np.dtype(bool))
            mask = flat.result(mask, steps, call["method"] or "auto", call["workers"])
        else:
            mask = (_distances_to(maximum, mask, spacing, call["workers"]) <= radius) == maximum
    return blockwise.deliver(mask, out)


for _name, _maxima in {
    "isotropic_erosion": (ERODE,),
    "isotropic_dilation": (DILATE,),
    "isotropic_opening": (ERODE, DILATE),
    "isotropic_closing": (DILATE, ERODE),
}.items():
    answers(_SKIMAGE, _name)(functools.partial(_isotropic, maxima=_maxima))


@functools.lru_cache(maxsize=64)
def _plain_ball(radius: float, spacing: tuple[float, ...], shape: Shape) -> balls.Ball | None:
    """Return the offsets within the radius, unless rounding has a say in which they are."""
    for fraction in (1, 1 - 1e-6):  # the second undoes our tolerance
        ball = balls.within(radius * fraction, metric.of(spacing, nominal=True), shape)
        inside, outside = ball.margins(spacing, shape)
        if inside <= radius < outside and inside < outside * (1 - _NEAR_TIE):
            return ball
    return None


def _distances_to(site: bool, mask: Array, spacing: tuple[float, ...], workers: Any) -> Array:
    steps, scale = metric.in_steps(spacing)
    squares = feature_transform.squares_to(site, mask, feature_transform.Rule(steps), workers)
    return distance_map.roots(squares, scale, np.float64, workers)


def _without_sites(mask: Array, radius: float, spacing: tuple[float, ...], maximum: bool) -> Array:
    """SciPy then measures from a point beside the first voxel, so ask it about that corner."""
    from scipy import ndimage

    result = np.full_like(mask, not maximum)
    corner = result[tuple(slice(int(min(radius / size, mask.size)) + 2) for size in spacing)]
    distances = to_peer(ndimage.distance_transform_edt, np.ones(corner.shape, bool), spacing)
    corner[distances <= radius] = maximum
    return result


@answers(_SKIMAGE, "convex_hull_image")
def _hull(call: Call) -> Any:
    image = image_of(call)
    refuse_if(image.ndim == 1, "the image is 1-D")
    tolerance = checks.as_real(call["tolerance"], "tolerance")
    refuse_if(not 1e-11 <= tolerance <= 1e-6, "rounding decides at this tolerance")
    if not (mask := layout.as_mask(image)).any():
        return call.run(image=mask)
    if image.ndim == 2 and image.dtype == np.uint8 and image.flags.c_contiguous:
        need_writeable(image)
    if image.ndim == 2 and image.itemsize > 1:
        with np.errstate(invalid="ignore"):
            is_kept = np.array_equal(image.astype(np.uint8) != 0, mask)
        refuse_if(not is_kept, "the image has values that uint8 does not hold")
    is_widened = image.ndim == 2 and call["offset_coordinates"]
    if not is_widened and convex_hull.is_flat(mask):
        checks.warn(
            "Failed to get convex hull image. Returning empty image, as scikit-image does for "
            "voxels in one plane or on one line (Qhull precision error: Initial simplex is flat). "
            "With corrections, morphology3d gives their hull."
        )
        return np.zeros(image.shape, bool)
    return call.run(image=mask)


@answers(_SKIMAGE, "convex_hull_object")
def _hulls(call: Call) -> Any:
    refuse_if(image_of(call, native_order=True).ndim != 2, "the image is not 2-D")
    return call.run()


@answers(_SKIMAGE, "skeletonize")
def _skeleton(call: Call) -> Any:
    image, method = image_of(call), call["method"]
    refuse_if(method not in (None, "lee", "zhang"), "the peer has no such method")
    if method == "zhang" or (image.ndim, method) == (2, None) or image.ndim not in (2, 3):
        answer_in_place_if(has_odd_bools(image))
        if image.dtype == bool and image.flags.c_contiguous:
            need_writeable(image)
        return call.run()
    refuse_if(has_odd_bools(image), "true is not always 1")
    return thinning.lee_skeleton(layout.as_mask(image), call["workers"], lax=True)


@answers(_SKIMAGE, "thin")
def _thin(call: Call) -> Any:
    image = image_of(call, any_sequence=True)
    refuse_if(has_odd_bools(image), "true is not always 1")
    need_integers(call, "max_num_iter")
    return call.run()


@answers(_SKIMAGE, "medial_axis")
def _medial_axis(call: Call) -> Any:
    image, region, workers = image_of(call), call["mask"], call["workers"]
    refuse_if(image.ndim != 2, "the image is not 2-D")
    solid = whole = layout.as_mask(image)
    if region is not None:
        is_mask = isinstance(region, np.ndarray) and region.dtype == bool
        refuse_if(not is_mask or region.shape != image.shape, "mask is no bool image")
        solid = whole & region
    refuse_if(_is_full(solid), "the image has no background")
    generator = checks.as_generator(call["rng"])
    axis = thinning_2d.medial_axis(solid, generator, workers, lax=True)
    if region is not None:
        axis |= whole & ~region
    return (
        (axis, _distances_to(False, solid, (1.0, 1.0), workers))
        if call["return_distance"]
        else axis
    )
