"""The max-tree and its filters, against scikit-image and the definition by thresholds."""

import contextlib
import tracemalloc

import adjacency
import cases
import numpy as np
import pytest
import skimage.morphology as sk
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage as ndi
from skimage.util import invert

import morphology3d as m3
from morphology3d._engine.base.checks import HazardError
from morphology3d._engine.connected import max_tree_tiles

FILTERS = ["area_opening", "area_closing", "diameter_opening", "diameter_closing"]
filters = st.sampled_from(FILTERS)
images = adjacency.plateaus(ndims=(1, 2, 3)) | cases.images(side=5).map(
    lambda a: a[(np.s_[: 24 // a.ndim - 2],) * a.ndim]
)
pytestmark = pytest.mark.usefixtures("eager_threads")


@contextlib.contextmanager
def tiled(image, rng):
    """Cut even small images into tiles, down to single voxels, with indices of either width."""
    cells = max(int(rng.choice([1, 4, 20, 100, 500, 10**5])), image.size // 10)
    with pytest.MonkeyPatch.context() as patch, m3.set_workers(int(rng.integers(1, 4))):
        patch.setattr(max_tree_tiles, "MOST_CELLS", cells)
        patch.setattr(max_tree_tiles, "FEWEST_CELLS", cells)
        patch.setattr(max_tree_tiles, "NARROW_INDICES", rng.choice([0, 100, 2**31]))
        yield


def components(image, structure):
    """Yield each level, rising, and the labels of the components at that level and above."""
    for level in np.unique(image):
        yield level, ndi.label(image >= level, structure)[0]


def by_thresholds(name, image, threshold, structure):
    values, ranks = np.unique(adjacency.plain(image), return_inverse=True)
    if "closing" in name:
        values, ranks = values[::-1], len(values) - 1 - ranks
    result = np.zeros(image.shape, int)
    for level, labels in components(ranks.reshape(image.shape), structure):
        if "area" in name:
            sizes = np.bincount(labels.ravel())[1:]
        else:
            sizes = [max(cut.stop - cut.start for cut in box) for box in ndi.find_objects(labels)]
        result[np.array([0, *sizes])[labels] >= threshold] = level
    return values[result].astype(image.dtype)


def parents_by_thresholds(image, structure):
    flat = adjacency.plain(image).ravel()
    parent, enclosing = np.empty(flat.size, np.int64), np.full(flat.size, -1)
    for level, labels in components(flat.reshape(image.shape), structure):
        for label in np.unique(labels.ravel()[flat == level]):
            inside = labels.ravel() == label
            first, *others = np.flatnonzero(inside & (flat == level))
            parent[first] = first if enclosing[first] < 0 else enclosing[first]
            parent[others] = enclosing[inside] = first
    return parent.reshape(image.shape)


@st.composite
def thresholds(draw, name, shape):
    most = int(np.prod(shape)) if "area" in name else max(shape)
    return draw(st.integers(1, min(most, 9)) | st.integers(1, most))


@given(filters, images, cases.generators, st.data())
def test_filters_follow_the_definition(name, image, rng, data):
    threshold = data.draw(thresholds(name, image.shape))
    structure = data.draw(adjacency.structures(image.ndim))
    expected = by_thresholds(name, image, threshold, structure)
    with tiled(image, rng):
        found = getattr(m3, name)(image, threshold, structure)
    np.testing.assert_array_equal(found, expected, strict=True)


@given(images, cases.generators, st.data())
def test_tree_follows_the_definition(image, rng, data):
    structure = data.draw(adjacency.structures(image.ndim))
    with tiled(image, rng):
        parent, order = m3.max_tree(image, structure)
    np.testing.assert_array_equal(parent, parents_by_thresholds(image, structure), strict=True)
    np.testing.assert_array_equal(order, adjacency.plain(image).argsort(None, "stable"))


@st.composite
def peer_images(draw):
    """Full of ties, and within what scikit-image gets right: no side below 3."""
    rng, ndim = draw(cases.generators), draw(st.integers(1, 3))
    values = rng.integers(0, draw(st.sampled_from([2, 5, 100])), rng.integers(3, 18 // ndim, ndim))
    dtype = np.dtype(draw(st.sampled_from([*cases.INTEGERS, "f4", "f8"])))
    return (values - 2 * (dtype.kind != "u")).astype(dtype), draw(st.integers(1, ndim))


@given(peer_images(), cases.generators)
def test_tree_and_maxima_are_scikit_images(case, rng):
    image = case[0]
    tree = sk.max_tree(*case)
    maxima = sk.max_tree_local_maxima(*case, *tree)
    with tiled(image, rng):
        for ours, theirs in zip(m3.max_tree(*case), tree, strict=True):
            np.testing.assert_array_equal(ours, theirs, strict=True)
        np.testing.assert_array_equal(m3.max_tree_local_maxima(*case), maxima, strict=True)
    np.testing.assert_array_equal(m3.max_tree_local_maxima(image, 1, *tree), maxima)


@given(filters, peer_images(), st.sampled_from([0, 1, 2, 2.5, 4, 7, 30, np.inf]), cases.generators)
def test_filters_are_scikit_images(name, case, threshold, rng):
    image, connectivity = case
    if image.dtype.kind == "f":
        image[rng.random(image.shape) < rng.choice([0, 0.3])] = np.nan
    tree = sk.max_tree(invert(image) if "closing" in name else image, connectivity)
    expected = getattr(sk, name)(image, threshold, connectivity, *tree)
    with tiled(image, rng):
        for arguments in ([connectivity], [1, *tree]):
            found = getattr(m3, name)(image, threshold, *arguments)
            np.testing.assert_array_equal(found, expected, strict=True)


@pytest.mark.parametrize("name", FILTERS)
@pytest.mark.parametrize(("dtype", "connectivity"), [("u1", 1), ("i2", 3), ("f8", 2)])
def test_tiles_of_the_usual_size(name, dtype, connectivity):
    noise = np.random.default_rng(0).normal(size=(35, 42, 37))
    image = (128 + 150 * ndi.gaussian_filter(noise, 1)).astype(dtype)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(max_tree_tiles, "FEWEST_CELLS", max_tree_tiles.MOST_CELLS)  # one tile
        tree = m3.max_tree(-image.astype(float) if "closing" in name else image, connectivity)
    for threshold in (5, 40 if "diameter" in name else 20_000):
        expected = getattr(m3, name)(image, threshold, 1, *tree)
        np.testing.assert_array_equal(getattr(m3, name)(image, threshold, connectivity), expected)


@pytest.mark.parametrize("name", ["area_closing", "diameter_closing"])
def test_closings_round_nothing(name):
    image = np.full((3, 4), 3e-9, np.float32)
    image[1, 1] = 1e-9
    np.testing.assert_array_equal(getattr(m3, name)(image, 2), np.full_like(image, 3e-9))


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("shape", [(20, 20, 2), (2, 20, 20)])
def test_a_thin_stack_keeps_its_memory_order(shape, order):
    assert m3.area_opening(np.ones(shape, order=order)).flags[order]


@pytest.mark.parametrize("name", FILTERS)
def test_nothing_is_smaller_than_a_threshold_of_nan(name):
    image = np.random.default_rng(0).integers(0, 9, (5, 6), np.uint8)
    for module in (m3, sk):
        np.testing.assert_array_equal(getattr(module, name)(image, np.nan), image, strict=True)


def test_many_dimensions():
    image = np.random.default_rng(0).integers(0, 50, (3, 2, 3, 1, 2, 3), np.uint8)
    for connectivity in (1, 6):  # the second has more neighbours than a word has bits
        expected = by_thresholds(
            "area_opening", image, 9, ndi.generate_binary_structure(6, connectivity)
        )
        np.testing.assert_array_equal(m3.area_opening(image, 9, connectivity), expected)


def test_a_forest_from_a_planar_neighbourhood():
    stack = np.random.default_rng(0).integers(0, 9, (3, 8, 8))
    planar = np.ones((1, 3, 3))
    expected = [m3.area_opening(plane, 5, 2) for plane in stack]
    for tree in ([], m3.max_tree(stack, planar)):
        np.testing.assert_array_equal(m3.area_opening(stack, 5, planar, *tree), expected)


@pytest.mark.parametrize("name", [*FILTERS, "max_tree_local_maxima"])
@pytest.mark.parametrize(
    ("parent", "order"),
    [
        ([0, 0, 3], [0, 1, 2]),
        ([0, 0, -1], [0, 1, 2]),
        ([0, 0, 1], [0, 1, 2**40]),
        ([0, 0, 1], [0, 1, 1]),  # a voxel twice
        ([0, 0, 1], [0, 2, 1]),  # a child before its parent
        ([0, 2, 1], [0, 1, 2]),  # a cycle
        ([1, 2, 0], [0, 1, 2]),  # no root
        ([0, 1, 1], [0, 1, 2]),  # two roots
        ([0, 0], [0, 1, 2]),
        ([0, 0, 1], [0, 1]),
        ([0.0, 0.0, 1.0], [0, 1, 2]),
    ],
)
def test_malformed_trees_are_refused(name, parent, order):
    with pytest.raises(HazardError, match=r"parent|tree_traverser"):
        getattr(m3, name)([1, 2, 3], parent=parent, tree_traverser=order)


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (ValueError, "NaN", lambda: m3.max_tree([1, np.nan])),
        (ValueError, "NaN", lambda: m3.max_tree_local_maxima([1, np.nan])),
        (ValueError, "scalar", lambda: m3.area_opening(3)),
        (TypeError, "diameter_threshold", lambda: m3.diameter_closing([1, 2], "2")),
        (TypeError, "connectivity", lambda: m3.max_tree([1, 2], "full")),
        (ValueError, "connectivity has shape", lambda: m3.max_tree([1, 2], [1, 1])),
        (HazardError, "adjacent", lambda: m3.max_tree([1, 2], [1] * 5)),
        (HazardError, "both ways", lambda: m3.max_tree([1, 2], [1, 1, 0])),
    ],
)
def test_bad_input(error, words, call):
    with pytest.raises(error, match=words):
        call()


@pytest.mark.parametrize("workers", [1, 16])
@pytest.mark.parametrize(
    ("name", "threshold", "connectivity"),
    [("area_closing", 64, 1), ("area_opening", 10**5, 3), ("diameter_opening", 90, 1)],
)
def test_filters_take_16_bytes_a_voxel(name, threshold, connectivity, workers):
    image = np.random.default_rng(0).integers(0, 256, (96,) * 3, np.uint8)
    tracemalloc.start()
    try:
        result = getattr(m3, name)(image, threshold, connectivity, workers=workers)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert (peak - result.nbytes) / image.size <= 16


@pytest.mark.parametrize("name", ["bone_128x128x128.tif", "cement_128x128x128.tif"])
def test_a_real_scan(volumes, name):
    scan = pytest.importorskip("tifffile").imread(volumes / name)[:48, :48, :48] // 8
    for operator, threshold in (("area_opening", 300), ("diameter_closing", 12)):
        expected = by_thresholds(operator, scan, threshold, None)
        np.testing.assert_array_equal(getattr(m3, operator)(scan, threshold), expected)
