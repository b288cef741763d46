"""Where a radius meets a spacing."""

import itertools
import math

import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3


def widened(number):
    return float(np.float32(number))


tenths = st.integers(3, 30).map(lambda count: count / 10)
forms = st.sampled_from([float, np.float32, widened])


@given(st.tuples(tenths, tenths, tenths), st.integers(0, 2), st.integers(1, 4), forms, forms)
def test_float32_gives_the_ball_that_was_meant(spacing, axis, steps, of_spacing, of_radius):
    radius = round(steps * spacing[axis], 1)
    ball = m3.ellipsoid(radius, spacing=spacing)
    assert ball.shape[axis] == 2 * steps + 1
    rounded = [of_spacing(size) for size in spacing]
    assert_same(m3.ellipsoid(of_radius(radius), spacing=rounded), ball)
    assert_same(m3.ellipsoid(steps * rounded[axis], spacing=rounded), ball)


@pytest.mark.parametrize("spacing", [(0.8, 0.8, 2.4), (0.7, 2.1, 0.7), (0.8, 0.8, 0.97657)])
@pytest.mark.parametrize(
    "function",
    [
        m3.isotropic_dilation,
        m3.isotropic_erosion,
        m3.label_dilation,
        m3.label_erosion,
        m3.label_closing,
    ],
)
def test_every_operator_takes_a_spacing_from_a_header(function, spacing):
    rng = np.random.default_rng(0)
    labels = rng.integers(1, 4, (14, 15, 16)) * (rng.random((14, 15, 16)) < 0.03)
    labels[:9, :9, :9] = 4
    radius = round(3 * spacing[0], 1)
    expected = function(labels, radius, spacing=spacing)
    assert_same(function(labels, radius, spacing=np.float32(spacing)), expected)


@pytest.mark.parametrize("footprint", ["ball", "zonohedron"])
def test_granulometry_takes_a_spacing_from_a_header(footprint):
    image = np.random.default_rng(0).integers(0, 99, (12, 12, 12))
    sizes = m3.granulometry(image, [0.8, 1.6, 2.4], spacing=np.float32(0.8), footprint=footprint)
    assert_same(sizes.volumes, m3.granulometry(image, [1, 2, 3], footprint=footprint).volumes)


def test_a_float32_radius_reaches_what_rounds_to_it_and_no_more():
    assert m3.ellipsoid(np.float32(math.sqrt(2))).sum() == 19
    assert m3.ellipsoid(np.nextafter(np.float32(3), np.float32(0)), ndim=1).sum() == 5
    assert m3.ellipsoid(3 - 1e-7, ndim=1, spacing=np.float32(1)).sum() == 5


@pytest.mark.parametrize("size", [1, np.float32(1), np.float32(2.5), *np.float32([0.7, 0.8])])
@pytest.mark.parametrize("steps", [10, 5000, 100_000])
def test_a_whole_number_of_steps_is_sharp_at_any_radius(size, steps):
    point = np.zeros((2, steps + 2), bool)
    point[0, 0] = True
    reached = m3.isotropic_dilation(point, round(steps * float(str(size))), spacing=size)
    assert reached.sum(axis=1).tolist() == [steps + 1, steps]


@pytest.mark.parametrize("radii", [range(10**9), itertools.count()])
def test_too_many_radii(radii):
    with pytest.raises(ValueError, match=r"radii.*10,000"):
        m3.granulometry([True], radii)
