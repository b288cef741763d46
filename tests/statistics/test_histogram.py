"""Histograms and Otsu's threshold, against scikit-image."""

import cases
import numpy as np
import pytest
import skimage.exposure
import skimage.filters
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import morphology3d as m3


@pytest.mark.usefixtures("eager_threads")
@given(
    cases.generators,
    st.sampled_from(["u1", "u2", "i2", "i4", "i8", "f4", "f8"]),
    st.sampled_from([1, 300, 100_001]),
    st.sampled_from([2, 10, 256, 5000]),
)
def test_as_scikit_image(rng, dtype, size, bins):
    values = rng.normal(rng.choice([0, 100]), 20, size).round(rng.choice([0, 1, 9]))
    image = (np.abs(values) if dtype[0] == "u" else values).astype(dtype)
    laid_out = cases.lay_out(image, rng.choice(cases.LAYOUTS))
    found = m3.exposure.histogram(laid_out, bins, workers=3)
    for ours, theirs in zip(found, skimage.exposure.histogram(image, bins), strict=True):
        assert_array_equal(ours, theirs, strict=True)
    threshold = m3.filters.threshold_otsu(laid_out, bins)
    assert_array_equal(threshold, skimage.filters.threshold_otsu(image, bins), strict=True)


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_values_on_and_beside_the_edges(dtype):
    edges = np.linspace(0.1, 7.3, 257, dtype=dtype)
    values = np.concatenate([edges, np.nextafter(edges[1:], -1), np.nextafter(edges[:-1], 9)])
    assert_array_equal(m3.exposure.histogram(values)[0], np.histogram(values, 256)[0])


def test_other_thresholds_gain_too():
    image = np.random.default_rng(0).random((80, 80))
    expected = skimage.filters.threshold_yen(image)
    with m3.accelerate() as acceleration:
        assert skimage.filters.threshold_yen(image) == expected
    assert str(acceleration._request.tally).endswith("skimage.exposure.histogram")


@pytest.mark.parametrize(
    ("image", "match"), [([1, np.nan], "NaN"), ([0, 2**50], "floats"), (np.zeros(0), "empty")]
)
def test_bad_input(image, match):
    with pytest.raises(ValueError, match=match):
        m3.filters.threshold_otsu(image)


@pytest.mark.parametrize("dtype", ["u1", "i1"])
def test_many_bytes(dtype):
    image = cases.random_values(np.random.default_rng(0), 2**21 + 1, dtype) // 2
    assert_array_equal(m3.exposure.histogram(image), np.unique(image, return_counts=True)[::-1])
