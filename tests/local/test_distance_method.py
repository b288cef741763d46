import math

import cases
import definition
import euclid
import numpy as np
import pytest
import skimage.morphology as sk
from hypothesis import assume, given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d._api import conventions
from morphology3d._engine.distance import metric
from morphology3d._engine.footprints import balls
from morphology3d._engine.footprints.footprint import Drawn
from morphology3d._engine.local import flat
from morphology3d._engine.local.distance import method as distance
from morphology3d._engine.local.problem import Problem, borderless


def analysed(array):
    return conventions.footprints(array, array.ndim)[0]


@given(euclid.masks(), euclid.radii, cases.modes, st.booleans(), st.booleans())
def test_every_border_mode(case, radius, mode, cval, maximum):
    image, spacing = case
    radius = min(radius, (40, 9, 5, 2)[image.ndim - 1] * np.min(spacing or 1))
    footprint = m3.ellipsoid(radius, spacing=spacing, ndim=image.ndim)
    steps = conventions.gray_steps(image.dtype, [analysed(footprint)], mode, cval, maximum=maximum)
    oracle = definition.dilation if maximum else definition.erosion
    expected = oracle(image, footprint, mode, cval)
    definition.assert_same(flat.result(image, steps, "distance", None), expected)


def test_wrapping_across_slabs(monkeypatch):
    monkeypatch.setattr(distance, "_SLAB_VOXELS", 1000)
    image, footprint = np.random.default_rng(0).random((23, 20, 21)) < 0.002, sk.ball(5)
    steps = conventions.gray_steps(image.dtype, [analysed(footprint)], "wrap", 0, maximum=True)
    expected = definition.dilation(image, footprint, "wrap")
    definition.assert_same(flat.result(image, steps, "distance", None), expected)


@given(st.floats(0, 25), st.lists(st.floats(0.7, 9), min_size=1, max_size=3))
def test_every_ellipsoid_is_recognised(radius, spacing):
    array = m3.ellipsoid(radius, spacing=spacing, ndim=len(spacing))
    found = balls.recognise(analysed(array))
    unclipped = tuple(reach + 1 for reach in found.reach)
    np.testing.assert_array_equal(
        balls.Ball(found.metric, found.limit, unclipped).mask, np.pad(array, 1)
    )


@pytest.mark.parametrize("array", [sk.ball(20), sk.disk(9, strict_radius=False), sk.disk(6)[None]])
def test_round_balls_get_whole_weights(array):
    assert balls.recognise(analysed(array)).metric.whole


@pytest.mark.parametrize(
    ("dtype", "array", "reason"),
    [
        (np.uint8, sk.disk(3), "bool"),
        (bool, np.ones((9, 9)), "ellipsoid"),
        (bool, sk.diamond(6), "ellipsoid"),
        (bool, sk.disk(4)[1:], "ellipsoid"),
        (bool, 1 - sk.disk(4), "ellipsoid"),
    ],
)
def test_refusals(dtype, array, reason):
    (step,) = borderless(analysed(array), [True], np.dtype(dtype))
    assert reason in distance.cost(Problem(np.ones((5, 5), dtype), step), math.inf)


@given(euclid.masks(), euclid.radii)
def test_a_formula_gives_what_its_drawing_gives(case, radius):
    image, spacing = case
    assume(image.ndim > 1)
    ball = balls.within(radius, metric.of(metric.checked_spacing(spacing, image.ndim)), image.shape)
    drawn, axes = Drawn(ball.mask, ball.start), (*range(1, image.ndim), 0)
    assert drawn.is_rounded
    np.testing.assert_array_equal(ball.runs, drawn.runs)
    np.testing.assert_array_equal(ball.transposed(axes).mask, drawn.transposed(axes).mask)
