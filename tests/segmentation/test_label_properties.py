"""`label_properties`, against scikit-image, exact fractions and shapes of known size."""

import functools
import itertools
import math
import pickle
from fractions import Fraction

import cases
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from peers import needs_recent_skimage
from scipy import ndimage as ndi
from skimage import measure

import morphology3d as m3
from morphology3d._engine.segmentation import label_properties

SHARED = {"volume": "area", "equivalent_diameter": "equivalent_diameter_area"}
NAMES = ["label", "bbox", "centroid", "euler_number", "axis_major_length", "axis_minor_length"]
NAMES += ["intensity_min", "intensity_max", "intensity_mean", *SHARED.values()]
layouts = st.sampled_from(cases.LAYOUTS)


@st.composite
def segmentations(draw, dtypes=cases.INTEGERS):
    """Labels that touch each other, from scattered voxels to long runs."""
    rng, shape = draw(cases.generators), draw(cases.shapes((2, 3), side=7))
    field = ndi.gaussian_filter(rng.normal(size=shape), rng.choice([0, 0.7, 2, 30]))
    cuts = np.quantile(field, np.sort(rng.random(rng.integers(1, 5))))
    labels = rng.permutation(5)[np.digitize(field, cuts)] * 9
    return cases.lay_out(labels.astype(draw(st.sampled_from(dtypes))), draw(layouts))


def assert_same(table, other):
    assert list(table) == list(other)
    for name, column in table.items():
        np.testing.assert_array_equal(column, other[name], name, strict=True)


def ellipsoid(semiaxes, spacing):
    grids = np.ix_(
        *[
            (np.arange(-a // s - 1, a // s + 2) + 0.3) * s / a
            for a, s in zip(semiaxes, spacing, strict=True)
        ]
    )
    return sum(grid**2 for grid in grids) <= 1


@needs_recent_skimage
@given(segmentations(), cases.generators, st.sampled_from(cases.DTYPES), layouts)
def test_agrees_with_regionprops(labels, rng, dtype, layout):
    intensity = cases.lay_out(cases.random_values(rng, labels.shape, dtype), layout)
    spacing = rng.uniform(0.3, 3, labels.ndim)
    table = m3.label_properties(labels, intensity, spacing=spacing)
    plain = (intensity.view("u1") != 0 if dtype == "?" else intensity).astype(float)
    theirs = measure.regionprops_table(labels.astype(int), plain, NAMES, spacing=spacing)
    ours = {SHARED.get(name, name): column for name, column in table.items()}
    for name, column in theirs.items():
        scale = np.abs(plain).max() if "intensity" in name else 1e7 if "axis" in name else 1
        np.testing.assert_allclose(ours[name], column, 1e-10, 1e-12 * scale, err_msg=name)
    inner = np.pad(labels[(np.s_[1:-1],) * labels.ndim], 1)[tuple(map(slice, labels.shape))]
    on_rim = [(labels == n).sum() > (inner == n).sum() for n in table["label"].tolist()]
    assert table["touches_border"].tolist() == on_rim


@given(segmentations(), cases.generators)
def test_surface_counts_the_crossings_in_every_direction(labels, rng):
    """The weights come from many random orientations, each given to its nearest direction."""
    spacing = rng.uniform(0.3, 3, labels.ndim)
    moves = np.array([m for m in itertools.product((-1, 0, 1), repeat=labels.ndim) if any(m)])
    lengths = np.linalg.norm(moves * spacing, axis=1)
    nearness = np.einsum("ij,kj", rng.normal(size=(20_000, labels.ndim)), moves * spacing) / lengths
    weights = np.bincount(nearness.argmax(axis=1), minlength=len(moves)) / len(nearness)
    weights *= (2 if labels.ndim == 3 else math.pi / 2) * spacing.prod() / lengths
    table = m3.label_properties(labels, spacing=spacing)
    for label, area in zip(table["label"].tolist(), table["surface_area"], strict=True):
        mask, axes = np.pad(labels == label, 1), range(labels.ndim)
        crossings = [(mask != np.roll(mask, move, axes)).sum() for move in moves]
        assert area == pytest.approx((weights * crossings).sum(), rel=0.03)


@given(segmentations().filter(lambda labels: labels.ndim == 2))
def test_perimeter_is_croftons(labels):
    table = m3.label_properties(labels)
    expected = [measure.perimeter_crofton(labels == label, 4) for label in table["label"].tolist()]
    np.testing.assert_allclose(table["surface_area"], expected)


def test_weights_of_cubic_voxels_are_the_published_ones():
    weights = np.array([0.04577789120476, 0.03698062787608, 0.03519563978232])
    expected = (4 * weights * [6, 12, 8] / np.sqrt([1, 2, 3])).sum()
    assert m3.label_properties([[[1]]])["surface_area"] == pytest.approx([expected], rel=1e-6)


@pytest.mark.parametrize(
    "spacing", [(1, 1, 1), (2, 1, 1), (0.7, 1.3, 0.5), (0.4, 0.4, 4), (1, 1), (0.5, 2)]
)
def test_ball(spacing):
    ndim, radius = len(spacing), 20
    table = m3.label_properties(ellipsoid([radius] * ndim, spacing), spacing=spacing)
    area = 4 * math.pi * radius**2 if ndim == 3 else 2 * math.pi * radius
    assert table["surface_area"] == pytest.approx([area], rel=0.02)
    assert table["sphericity"] == pytest.approx([1], rel=0.02)
    for name in ("equivalent_diameter", "axis_major_length", "axis_minor_length"):
        assert table[name] == pytest.approx([2 * radius], rel=0.02)


def wild_values(rng, shape):
    """Values that defeat sums of floats: far from zero, or of very different sizes."""
    if rng.random() < 0.5:
        offset = rng.choice([1.0, -(2.0**27), 1e15, 3e-200, 1e300])
        return offset * (1 + rng.integers(-9, 9, shape) * 2.0**-50)
    return rng.normal(size=shape) * 10.0 ** rng.integers(-30, 30, shape)


@given(segmentations(), cases.generators)
def test_intensities_against_fractions(labels, rng):
    values = wild_values(rng, labels.shape)
    table = m3.label_properties(labels, values)
    for row, label in enumerate(table["label"].tolist()):
        own = values[labels == label]
        unit = Fraction(np.abs(own).max())
        exact = [Fraction(value) / unit for value in own]
        mean = sum(exact) / len(exact)
        deviation = math.sqrt(sum((value - mean) ** 2 for value in exact) / len(exact))
        assert table["intensity_mean"][row] / unit == pytest.approx(mean, abs=1e-15)
        assert table["intensity_std"][row] / unit == pytest.approx(deviation, rel=1e-12, abs=0)


def test_intensities_that_are_not_finite():
    values = [[1, np.nan, 2], [1, np.inf, 2], [-np.inf, 0, np.inf], [-np.inf] * 3, [0.1] * 3]
    table = m3.label_properties(np.arange(1, 6).repeat(3).reshape(5, 3), values)
    with np.errstate(invalid="ignore"):
        for name in ("min", "max", "mean", "std"):
            expected = getattr(np, name)(values, axis=1)
            np.testing.assert_allclose(table[f"intensity_{name}"], expected, atol=1e-16)
    assert (table["intensity_mean"][-1], table["intensity_std"][-1]) == (0.1, 0)


@pytest.mark.usefixtures("eager_threads")
@given(segmentations(), cases.generators)
def test_any_chunks_and_threads_give_the_same_bits(labels, rng):
    values, shape = wild_values(rng, labels.shape), labels.shape
    edges = [
        [0, *np.sort(rng.integers(0, size + 1, rng.integers(3))).tolist(), size] for size in shape
    ]
    parts = []
    for box in itertools.product(*[itertools.starmap(slice, itertools.pairwise(e)) for e in edges]):
        block = cases.lay_out(
            labels[label_properties.with_halo(box, shape)], rng.choice(cases.LAYOUTS)
        )
        parts.append(pickle.dumps(label_properties.block_sums(block, values[box], box, shape, 2)))
    shuffled = [pickle.loads(parts[k]) for k in rng.permutation(len(parts))]
    sums = functools.reduce(lambda *two: label_properties.merged(two), shuffled)
    spacing = (0.7, 1.0, 1.9)[: labels.ndim]
    assert_same(
        label_properties.table(sums, shape, spacing, labels.dtype, with_intensity=True, workers=3),
        m3.label_properties(labels, values, spacing=spacing, workers=1),
    )


def test_an_object_far_from_the_origin_keeps_its_shape():
    block, far = np.pad(ellipsoid((3, 5, 9), (1, 1, 1)), 1), 2**40
    box, shape = tuple(slice(far + 1, far + size - 1) for size in block.shape), (2 * far,) * 3
    sums = label_properties.block_sums(block, None, box, shape, 1)
    table = label_properties.table(
        sums, shape, (1.0,) * 3, block.dtype, with_intensity=False, workers=1
    )
    for name, column in m3.label_properties(block).items():
        shift = far if name.startswith(("bbox", "centroid")) else 0
        assert table[name] == pytest.approx(column + shift if shift else column, rel=1e-15), name


def test_one_very_long_axis():
    length = 7_000_000  # the sum of its squares needs more than 64 bits
    table = m3.label_properties(np.broadcast_to(np.uint8(1), (1, length)))
    assert table["axis_major_length"] == pytest.approx([4 * math.sqrt((length**2 - 1) / 12)], 1e-14)
    assert (table["axis_minor_length"], table["euler_number"]) == (0, 1)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("workers", [1, 3])
def test_many_labels_of_any_value(workers):
    rng = np.random.default_rng(0)
    labels = rng.integers(1, 2**64, 30_000, np.uint64)[rng.integers(0, 30_000, (40, 40, 40))]
    labels[0, 0, 0] = 2**64 - 1
    values = rng.random(labels.shape)
    table = m3.label_properties(labels, values, workers=workers)
    present, which, counts = np.unique(labels.ravel(), return_inverse=True, return_counts=True)
    np.testing.assert_array_equal(table["label"], present, strict=True)
    np.testing.assert_array_equal(table["volume"], counts)
    np.testing.assert_allclose(table["intensity_mean"], np.bincount(which, values.ravel()) / counts)


def test_background_and_masks():
    labels = np.array([[-1, 0, 3], [-128, 127, 3]], np.int8)
    assert m3.label_properties(labels)["label"].tolist() == [3, 127]
    assert_same(m3.label_properties(labels.view(bool)), m3.label_properties(1 * (labels != 0)))
    full, empty = m3.label_properties(labels, labels), m3.label_properties(0 * labels, labels)
    assert_same({name: column[:0] for name, column in full.items()}, empty)


def test_pandas_accepts_the_table():
    pandas = pytest.importorskip("pandas")
    assert pandas.DataFrame(m3.label_properties(np.eye(3, dtype=int))).shape == (1, 15)


@pytest.mark.parametrize(
    ("error", "words", "arguments", "keywords"),
    [
        (TypeError, "labels has dtype float64", [np.eye(3)], {}),
        (ValueError, "labels must be 2-D or 3-D", [[1, 2]], {}),
        (ValueError, "intensity has shape", [[[1]], [[[1, 2, 3]]]], {}),
        (TypeError, "intensity has dtype", [[[1]], [[1j]]], {}),
        (ValueError, "spacing", [[[1]]], {"spacing": (1, 0)}),
    ],
)
def test_bad_input(error, words, arguments, keywords):
    with pytest.raises(error, match=words):
        m3.label_properties(*arguments, **keywords)
