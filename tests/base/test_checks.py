"""A refusal names the argument, and says what to pass."""

import numpy as np
import pytest
from skimage.morphology import footprint_from_sequence

import morphology3d as m3

LABELS = np.arange(20).reshape(4, 5) // 3


@pytest.mark.parametrize(
    "function", [m3.filters.median, m3.label_majority, m3.local_maxima, m3.ndimage.grey_erosion]
)
def test_a_footprint_sequence_where_only_an_array_serves(function):
    sequence = ((np.ones((3, 1), bool), 1), (np.ones((1, 3), bool), 1))
    with pytest.raises(ValueError, match=r"^footprint .*sequence.*footprint_from_sequence"):
        function(LABELS, footprint=sequence)
    np.testing.assert_array_equal(
        function(LABELS, footprint=footprint_from_sequence(sequence)),
        function(LABELS, footprint=np.ones((3, 3))),
    )


@pytest.mark.parametrize("ragged", [[[1, 1], [1]], [[[[1], []], [1]]]])
def test_a_ragged_footprint_is_no_sequence(ragged):
    with pytest.raises(ValueError, match=r"^footprint must be a rectangular array"):
        m3.erosion(LABELS, ragged)


def test_a_ragged_image_is_no_sequence():
    with pytest.raises(ValueError, match=r"^label_image must be a rectangular array"):
        m3.label([[[1, 2], 3], [4, 5]])


@pytest.mark.parametrize("build", [m3.disk, m3.ball])
def test_an_unknown_decomposition(build):
    with pytest.raises(ValueError, match="decomposition"):
        build(2, decomposition="rings")


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("labels", lambda scalar: m3.label_closing(scalar, 1)),
        ("labels", lambda scalar: m3.label_dilation(scalar, 1)),
        ("seed", lambda scalar: m3.reconstruction(scalar, scalar)),
        ("image", lambda scalar: m3.flood(scalar, ())),
        ("image", lambda scalar: m3.granulometry(scalar, [1])),
        ("image", m3.euclidean_distance),
        ("image", m3.local_maxima),
        ("image", m3.explain),
    ],
)
def test_a_scalar_is_no_image(name, call):
    with pytest.raises(ValueError, match=f"^{name} must have at least one dimension"):
        call(np.array(1))


@pytest.mark.parametrize(
    ("name", "too_low", "call"),
    [
        ("count", -1, lambda n: m3.keep_largest(LABELS, n)),
        ("levels", 1, lambda n: m3.umbra.lift(LABELS, levels=n)),
        ("workers", 0, lambda n: m3.erosion(LABELS, workers=n)),
        ("ndim", 0, lambda n: m3.ellipsoid(1, ndim=n)),
        ("size", 0, lambda n: m3.ndimage.median_filter(LABELS, n)),
    ],
)
def test_an_integer_argument(name, too_low, call):
    np.testing.assert_array_equal(call(np.uint8(2)), call(2), strict=True)
    with pytest.raises(TypeError, match=f"^{name}.*integer"):
        call(2.0)
    with pytest.raises(ValueError, match=f"^{name} must be"):
        call(too_low)
