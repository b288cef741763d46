"""`find_boundaries`, against scikit-image."""

import cases
import numpy as np
import pytest
import skimage.segmentation as peer
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from morphology3d.segmentation import find_boundaries

MODES = ("thick", "inner", "outer", "subpixel")


def patches(rng, shape, dtype):
    """Blocks of a few labels, zero among them. None is at the top of the dtype's range."""
    palette = np.array([0, 0, 1, 2, 9, 0 if np.dtype(dtype).kind == "u" else -4]).astype(dtype)
    if palette.dtype.kind in "iu" and palette.itemsize in (2, 4):
        palette[2] <<= 8 * palette.itemsize - 2
    coarse = rng.choice(palette, shape)
    return coarse[np.ix_(*[np.arange(side) // rng.integers(1, 5) for side in shape])]


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("mode", MODES)
@given(cases.shapes(), cases.generators, st.sampled_from(cases.LAYOUTS))
def test_as_scikit_image(mode, shape, rng, layout):
    floats = ("f4", "f8") if mode in ("thick", "inner") else ()
    labels = patches(rng, shape, rng.choice(["?", *cases.INTEGERS, *floats]))
    if mode == "outer" and labels.itemsize == 8:
        labels = labels.astype(labels.dtype.kind + "4")  # the peer's erosion rounds their maximum
    if mode == "subpixel":
        labels = labels[(slice(12 // labels.ndim),) * labels.ndim]
    arguments = int(rng.integers(1, labels.ndim + 1)), mode, [0, 0, 2, -4, 0.5][rng.integers(5)]
    expected = peer.find_boundaries(labels, *arguments)
    found = find_boundaries(cases.lay_out(labels, layout), *arguments, workers=3)
    assert_array_equal(found, expected, strict=True)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("shape", [(70_001,), (3, 41, 1100), (9000, 70, 1)])
def test_rows_across_pieces(shape):
    labels = patches(np.random.default_rng(0), shape, "i4")
    assert_array_equal(find_boundaries(labels, 2, workers=3), peer.find_boundaries(labels, 2))


@pytest.mark.parametrize("mode", MODES)
def test_only_equality_counts(mode):
    expected = find_boundaries([0, 0, 1, 1, 2, 2], mode=mode)
    for dtype, a, b in (("u1", 254, 255), ("u8", 2**64 - 2, 2**64 - 1), ("f2", 0.5, np.inf)):
        labels = np.array([0, -0.0, 0, 0, 0, 0], dtype)
        labels[2:4], labels[4:] = a, b
        assert_array_equal(find_boundaries(labels, mode=mode), expected)
    any_byte = np.array([0, 0, 1, 7, 255], np.uint8).view(bool)
    assert_array_equal(
        find_boundaries(any_byte, mode=mode), find_boundaries([0, 0, 1, 1, 1], 1, mode)
    )


@pytest.mark.parametrize("dtype", ["f2", "f4", "f8"])
@pytest.mark.parametrize("mode", MODES)
def test_nan_is_one_more_label(mode, dtype):
    labels = patches(np.random.default_rng(0), (9, 12), "i4")
    floats = np.where(labels == 9, np.nan, labels.clip(max=99)).astype(dtype)
    assert np.isnan(floats).sum() > 4
    np.negative(floats, out=floats, where=(labels == 9) & (np.arange(12) % 2 == 0))  # other bits
    assert_array_equal(find_boundaries(floats, 1, mode), peer.find_boundaries(labels, 1, mode))


@pytest.mark.parametrize("mode", MODES)
def test_dask_stays_lazy(mode):
    da = pytest.importorskip("dask.array")
    labels = patches(np.random.default_rng(0), (7, 9, 8), "u2")
    lazy = find_boundaries(da.from_array(labels, ((1, 6), (4, 5), 5)), 2, mode)
    assert isinstance(lazy, da.Array)
    assert_array_equal(lazy.compute(), find_boundaries(labels, 2, mode), strict=True)


def test_empty_image_between_voxels():
    assert find_boundaries(np.zeros((3, 0), int), mode="subpixel").shape == (5, 0)


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("mode", "thin", ValueError),
        ("connectivity", None, TypeError),
        ("background", "", TypeError),
    ],
)
def test_bad_input_is_named(name, value, error):
    with pytest.raises(error, match=name):
        find_boundaries([1, 2], **{"mode": "inner", name: value})
