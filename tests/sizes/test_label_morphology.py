import cases
import definition
import euclid
import numpy as np
import pytest
from definition import assert_same
from hypothesis import given
from hypothesis import strategies as st
from skimage.segmentation import expand_labels

import morphology3d as m3

FUNCTIONS = [m3.label_dilation, m3.label_erosion, m3.label_opening, m3.label_closing]


@st.composite
def labelled(draw):
    """Labels from the ends of their dtype's range, in blocks or as scattered points."""
    mask, spacing = draw(euclid.masks())
    rng, dtype = draw(cases.generators), np.dtype(draw(st.sampled_from(cases.INTEGERS)))
    lowest, highest = definition.limits(dtype)
    values = np.array([lowest, lowest + 1, 1, 2, highest - 1, highest], dtype)
    labels = euclid.blocky(rng, mask.shape, values) * mask
    if labels.ndim < 3 and draw(st.booleans()):  # a margin of background
        labels = np.pad(labels, (1, 4))
    return cases.lay_out(labels, draw(st.sampled_from(cases.LAYOUTS))), spacing


def dilation(labels, radius, spacing):
    squares, flat = euclid.squares_to(labels != 0, spacing)[0], labels.ravel()
    winners = squares == squares.min(axis=1, keepdims=True)
    winners &= euclid.within(labels.shape, radius, spacing) & (flat != 0)
    result = [flat[row].min() if row.any() else 0 for row in winners]
    return np.array(result, labels.dtype).reshape(labels.shape)


def erosion(labels, radius, spacing):
    flat = labels.ravel()
    clash = euclid.within(labels.shape, radius, spacing) & (flat[:, None] != flat)
    return (labels * ~clash.any(axis=1).reshape(labels.shape)).astype(labels.dtype)


def closing(labels, radius, spacing):
    near, flat = euclid.within(labels.shape, radius, spacing), labels.ravel()
    result, least = flat.copy(), np.where(flat == 0, euclid.FAR, 0)
    for value in np.unique(flat[flat != 0]):
        closed = ~(near & ~near[:, flat == value].any(axis=1)).any(axis=1)
        squares = euclid.squares_to(labels == value, spacing)[0].min(axis=1)
        wins = closed & (squares < least)
        result[wins], least[wins] = value, squares[wins]
    return result.reshape(labels.shape)


@given(labelled(), euclid.radii)
def test_dilation_follows_the_definition(case, radius):
    labels, spacing = case
    for some in (labels, labels % 5):  # small labels fit into the keys of the local path
        grown = m3.label_dilation(some, radius, spacing=spacing)
        assert_same(grown, dilation(some, radius, spacing))


@given(labelled(), euclid.radii)
def test_closing_follows_the_definition(case, radius):
    labels, spacing = case
    assert_same(m3.label_closing(labels, radius, spacing=spacing), closing(labels, radius, spacing))


def test_closing_beside_another_label():
    for radius in (1, 2, 3):
        assert m3.label_closing([1, 1, 1, 0, 1, 2, 2], radius).tolist() == [1, 1, 1, 1, 1, 2, 2]


@pytest.mark.parametrize("spacing", [None, (0.97656, 1.41421)])
def test_closing_of_many_labels_that_interlock(monkeypatch, spacing):
    monkeypatch.setattr("morphology3d._engine.base.pieces.VOXELS", 25)
    monkeypatch.setattr("morphology3d._engine.sizes.label_closing._STACK_VOXELS", 1000)
    rng = np.random.default_rng(0)
    y, x = np.indices((30, 32))
    cells = y // 8 * 4 + x // 8
    labels = (3 * cells + rng.integers(1, 4, y.shape)) * (rng.random(y.shape) < 0.6)
    assert_same(m3.label_closing(labels, 3, spacing=spacing), closing(labels, 3, spacing))


@pytest.mark.parametrize("shape", [(140, 40, 9), (3, 70, 530), (1100,)])
@pytest.mark.parametrize("radius", [1.8, 7])
def test_the_local_path_agrees_across_its_tiles(eager_threads, shape, radius):
    rng = np.random.default_rng(0)
    labels = rng.integers(1, 99, shape) * (rng.random(shape) < 0.02)
    too_wide = labels << 40
    assert_same(m3.label_dilation(labels, radius) << 40, m3.label_dilation(too_wide, radius))


@given(labelled(), euclid.radii)
def test_erosion_and_opening_treat_each_label_alone(case, radius):
    labels, spacing = case
    eroded = m3.label_erosion(labels, radius, spacing=spacing)
    assert_same(eroded, erosion(labels, radius, spacing))
    opened = np.zeros_like(labels)
    for value in np.unique(labels):
        opened[m3.isotropic_opening(labels == value, radius, spacing=spacing)] = value
    assert_same(m3.label_opening(labels, radius, spacing=spacing), opened)


@pytest.mark.parametrize("spacing", [None, 0.1, (0.97656, 0.97656, 1.41421)])
def test_the_lowest_of_many_equally_near_labels_wins(spacing):
    y, x = np.ogrid[-25:26, -25:26]
    ring = np.argwhere(y * y + x * x == 625)
    for winner in ring:
        labels = np.zeros((51, 51, 1), np.uint8)
        labels[tuple(ring.T)], labels[tuple(winner)] = 9, 3
        assert m3.label_dilation(labels, 25, spacing=spacing)[25, 25, 0] == 3


@pytest.mark.parametrize("function", FUNCTIONS)
def test_one_thread_against_many(eager_threads, function):
    rng = np.random.default_rng(0)
    labels = euclid.blocky(rng, (60, 70, 80), np.r_[np.zeros(50_000, int), :50_000])
    assert_same(function(labels, 1.5, workers=3), function(labels, 1.5, workers=1))


def test_long_axis():
    labels = np.zeros((2, 100_001), np.uint8)
    labels[0, 0], labels[0, -1] = 2, 1
    grown = m3.label_dilation(labels, np.inf)
    assert (grown == np.where(np.arange(100_001) < 50_000, 2, 1)).all()
    assert np.count_nonzero(m3.label_erosion(grown, 40_000)) == 2 * 20_001


def test_bool_is_one_label():
    mask = np.array([0, 1, 2, 255, 0, 0], np.uint8).view(bool)
    assert_same(m3.label_erosion(mask, 1), m3.isotropic_erosion(mask, 1))
    assert_same(m3.label_closing(mask, 1), m3.isotropic_closing(mask, 1))


@pytest.mark.parametrize("function", FUNCTIONS)
def test_out_empty_and_bad_input(function):
    labels = np.array([1, 0, 1, 1, 1, 2, 0, 0])
    expected = function(labels, 1)
    assert function(labels, 1, out=labels) is labels
    assert_same(labels, expected)
    assert function(np.ones((2, 0), int), 1).shape == (2, 0)
    with pytest.raises(TypeError, match="labels"):
        function([1.0], 1)
    with pytest.raises(ValueError, match="radius"):
        function([1], -1)


def test_organs(volumes):
    nibabel = pytest.importorskip("nibabel")
    organs = np.asarray(nibabel.load(volumes / "example_seg_dicom.nii.gz").dataobj)[150:350]
    ours = m3.label_dilation(organs, 6, spacing=(1, 1, 2))
    theirs = expand_labels(organs, 6, spacing=(1, 1, 2))
    assert_same(ours > 0, theirs > 0)
    assert (ours <= theirs).all()  # they differ only in ties
    assert (ours != theirs).mean() < 0.005


@pytest.mark.parametrize("function", [*FUNCTIONS, m3.segmentation.expand_labels])
def test_a_wide_margin_of_background_changes_nothing(function):
    labels = np.pad(euclid.blocky(np.random.default_rng(0), (12, 12), [0, -1, 2]), 5)
    expected = np.pad(function(labels, 1.5, spacing=(0.7, 0.97656)), 30)
    assert_same(function(np.pad(labels, 30), 1.5, spacing=(0.7, 0.97656)), expected)
    assert not function(0 * expected, 1.5, spacing=(0.7, 0.97656)).any()
