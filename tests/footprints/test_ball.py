import numpy as np
import pytest
import skimage.morphology as sk
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3

each = pytest.mark.parametrize("name", ["ball", "disk"])
FLOATS = st.floats(0, 12) | st.integers(0, 120).map(lambda tenths: tenths / 10)
RADII = st.integers(0, 20) | FLOATS | FLOATS.map(np.float32) | FLOATS.map(np.float64)


@each
@given(RADII, st.sampled_from([np.uint8, bool, "f4"]), st.booleans())
def test_as_scikit_image(name, radius, dtype, strict):
    ours, theirs = (getattr(m, name)(radius, dtype, strict_radius=strict) for m in (m3, sk))
    np.testing.assert_array_equal(ours, theirs, strict=True)


@each
@pytest.mark.parametrize("radius", [np.uint8(3), np.uint64(3), np.int8(70), np.array(3)])
def test_a_radius_of_any_integer_type(name, radius):
    assert np.array_equal(getattr(m3, name)(radius), getattr(sk, name)(int(radius)))


@each
@pytest.mark.parametrize("radius", [-1, np.nan, np.inf, 10**6])
def test_bad_radius(name, radius):
    with pytest.raises(ValueError, match="radius"):
        getattr(m3, name)(radius)


@pytest.mark.parametrize(("name", "kind"), [("ball", "sequence"), ("disk", "crosses")])
def test_decomposition_is_the_peers_even_if_patched_by_hand(name, kind, monkeypatch):
    expected = getattr(sk, name)(6, decomposition=kind)
    monkeypatch.setattr(sk, name, getattr(m3, name))
    monkeypatch.setattr(sk.footprints, name, getattr(m3, name))
    np.testing.assert_equal(getattr(m3, name)(6, decomposition=kind), expected)
