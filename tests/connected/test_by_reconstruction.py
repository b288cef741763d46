import adjacency
import cases
import numpy as np
import pytest
import skimage.morphology as sk
from adjacency import plain
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi

import morphology3d as m3

images = adjacency.masks() | adjacency.plateaus()


def draw_connectivity(data, image):
    connectivity = data.draw(st.integers(1, image.ndim))
    return connectivity, ndi.generate_binary_structure(image.ndim, connectivity)


def assert_equal_and_like(found, expected, image):
    assert found.dtype.name == image.dtype.name
    np.testing.assert_array_equal(plain(found), expected)


@given(images, st.data())
def test_opening_and_closing_are_reconstructions(image, data):
    connectivity, near = draw_connectivity(data, image)
    footprint, values = data.draw(cases.footprints(image.ndim, side=3)), plain(image).astype(float)
    seed = np.minimum(sk.erosion(values, footprint), values)
    found = m3.opening_by_reconstruction(image, footprint, connectivity=connectivity)
    assert_equal_and_like(found, sk.reconstruction(seed, values, "dilation", near), image)
    seed = np.maximum(sk.dilation(values, footprint), values)
    found = m3.closing_by_reconstruction(image, footprint, connectivity=connectivity)
    assert_equal_and_like(found, sk.reconstruction(seed, values, "erosion", near), image)


@given(images, st.data())
def test_fill_holes_fills_every_threshold(image, data):
    connectivity, near = draw_connectivity(data, image)
    values = plain(image)
    expected = values.copy()
    for level in np.unique(values):
        expected[ndi.binary_fill_holes(values >= level, near)] = level
    assert_equal_and_like(m3.fill_holes(image, connectivity=connectivity), expected, image)


def test_integers_above_2_to_the_53_stay_exact():
    image = np.array([3, 1, 2, 2, 2], np.uint64) + np.uint64(2**63)
    assert (m3.fill_holes(image) - image).tolist() == [0, 1, 0, 0, 0]
    assert (m3.closing_by_reconstruction(image) - image).tolist() == [0, 1, 0, 0, 0]


@given(adjacency.masks(), st.sampled_from(cases.DTYPES), st.sampled_from(cases.LAYOUTS), st.data())
def test_label_fill_holes_follows_the_definition(mask, dtype, layout, data):
    connectivity, near = draw_connectivity(data, mask)
    values = ndi.maximum_filter(data.draw(cases.generators).integers(1, 100, mask.shape), 5)
    labels = cases.lay_out((values * plain(mask)).astype(dtype), layout)
    expected = plain(labels)
    holes, count = ndi.label(ndi.binary_fill_holes(plain(mask), near) & ~plain(mask), near)
    for hole in (holes == number for number in range(1, count + 1)):
        around = np.unique(plain(labels)[ndi.binary_dilation(hole, near) & ~hole])
        expected[hole] = around[0] if len(around) == 1 else 0
    assert_equal_and_like(m3.label_fill_holes(labels, connectivity=connectivity), expected, labels)


def test_a_hole_beside_two_labels_stays():
    labels = np.full((60, 60, 60), 2**64 - 1, np.uint64)
    expected = labels.copy()
    labels[1:50, 1:-1, 1:-1] = 0  # more voxels than are taken at once
    assert_same(m3.label_fill_holes(labels), expected)
    labels[48, 30, 30] = 5
    assert_same(m3.label_fill_holes(labels), labels)


@pytest.mark.parametrize(
    "name",
    ["opening_by_reconstruction", "closing_by_reconstruction", "fill_holes", "label_fill_holes"],
)
def test_bad_input(name):
    with pytest.raises(ValueError, match="NaN"):
        getattr(m3, name)([1, np.nan])
    with pytest.raises(ValueError, match="connectivity"):
        getattr(m3, name)([1, 2], connectivity=2)
    with pytest.raises(ValueError, match="workers"):
        getattr(m3, name)([1, 2], workers=0)
