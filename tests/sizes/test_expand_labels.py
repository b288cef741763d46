import math

import cases
import euclid
import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

from morphology3d.segmentation import expand_labels

# The roots lie exactly on a distance between voxels, or just short of one.
distances = euclid.radii | st.sampled_from(
    [-1, math.nan, math.inf, math.sqrt(3), math.sqrt(13), math.nextafter(math.sqrt(2), 0), 3.5]
)


def peer(labels, distance, spacing=1):
    from skimage.segmentation import expand_labels

    return expand_labels(labels, distance, 1 if spacing is None else spacing)


def scattered(shape, density=0.01):
    rng = np.random.default_rng(0)
    return rng.integers(1, 2**40, shape) * (rng.random(shape) < density)


@given(euclid.masks(most=5000), st.sampled_from(cases.DTYPES), distances, cases.generators)
def test_equal_to_scikit_image(case, dtype, distance, rng):
    mask, spacing = case
    values = rng.integers(-100, 100, mask.shape) * (mask & (rng.random(mask.shape) < rng.random()))
    labels = cases.lay_out(values.astype(dtype), rng.choice(cases.LAYOUTS))
    assert_same(expand_labels(labels, distance, spacing), peer(labels, distance, spacing))


@pytest.mark.parametrize("shape", [(135, 35, 9), (2, 40, 530)])
@pytest.mark.parametrize(("distance", "spacing"), [(3, 1), (5, (2.5, 1, 1)), (0.5, 0.1), (60, 1)])
def test_ties_across_tiles_and_threads(eager_threads, shape, distance, spacing):
    labels = scattered(shape)
    expected = peer(labels, distance, spacing)
    for order in "CF":
        assert_same(expand_labels(labels.copy(order), distance, spacing, workers=3), expected)


@pytest.mark.parametrize(("distance", "spacing"), [(3, 1), (0.5, 0.1), (3.5, (0.7, 0.7, 1.4))])
def test_dask_stays_lazy_and_exact(distance, spacing):
    da = pytest.importorskip("dask.array")
    labels = scattered((30, 31, 32), 0.005)
    lazy = expand_labels(da.from_array(labels, chunks=11), distance, spacing)
    assert isinstance(lazy, da.Array)
    assert_same(lazy.compute(), peer(labels, distance, spacing))


def test_negative_zero_is_background_and_nan_a_label():
    labels = np.array([-0.0, -0.0, np.nan, 0, 0, 0, 1.5])
    for spacing in (1, 0.9):
        np.testing.assert_array_equal(expand_labels(labels, 1, spacing), peer(labels, 1, spacing))


@pytest.mark.parametrize(
    ("arguments", "name"),
    [((1,), "label_image"), (([1], [1, 2]), "distance"), (([1], 1, 0), "spacing")],
)
def test_bad_input(arguments, name):
    with pytest.raises((TypeError, ValueError), match=name):
        expand_labels(*arguments)


def test_sandstone(volumes):
    pores = ndi.label(np.load(volumes / "berea_100_to_300.npz")["im"][:40])[0]
    for spacing in (1, 0.7):
        assert_same(expand_labels(pores, 3.5, spacing), peer(pores, 3.5, spacing))
