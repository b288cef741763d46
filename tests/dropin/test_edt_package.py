"""The stand-ins for the edt package give its bits."""

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3

edt = pytest.importorskip("edt")


@pytest.mark.usefixtures("nothing_too_small")
@given(
    cases.shapes((1, 2, 3), 12), cases.generators, st.sampled_from(["edt", "edtsq"]), st.booleans()
)
def test_the_same_bits(shape, rng, name, border):
    labels = rng.integers(1, rng.choice([2, 4]), shape) * (
        rng.random(shape) < rng.choice([0.5, 0.99])
    )
    image = labels.astype(rng.choice(["?", "?", "u1", "i4", "u8", "f4"]), rng.choice(["C", "F"]))
    options = {"black_border": border, "parallel": 1}
    if rng.random() < 0.3 and image.ndim > 1:
        options["anisotropy"] = tuple(rng.choice([1, 2, 3, 0.7], image.ndim).tolist())
    expected = getattr(edt, name)(image, **options)
    with m3.accelerate():
        found = getattr(edt, name)(image, **options)
    np.testing.assert_array_equal(found, expected, strict=True)
    assert found.flags.c_contiguous == expected.flags.c_contiguous


@pytest.mark.parametrize("border", [False, True])
def test_masks_are_ours(border):
    mask = np.random.default_rng(0).random((30, 40, 50)) < 0.999
    with m3.accelerate(verify=True) as acceleration:
        edt.edt(mask, black_border=border), edt.edtsq(mask, black_border=border)
    assert not acceleration.differences
    assert "handed back" not in (report := str(acceleration._request.tally))
    assert report.count("edt.edt") == 2
