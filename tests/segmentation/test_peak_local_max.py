"""`peak_local_max` gives scikit-image's coordinates, in its order."""

import cases
import numpy as np
import pytest
import skimage.feature as peer
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from scipy import ndimage as ndi

from morphology3d._engine.segmentation import peak_local_max as engine
from morphology3d.feature import peak_local_max

DTYPES = (*cases.INTEGERS, "f4", "f8")
layouts = st.sampled_from(cases.LAYOUTS)


def terraces(rng, shape, dtype):
    """Smooth or rough noise, cut into so few levels that peaks tie."""
    field = ndi.gaussian_filter(rng.random(shape), rng.choice([0, 0.8, 2]))
    levels = (field - field.min()) / (np.ptp(field) or 1) * rng.choice([0, 1.5, 4, 20, 100])
    return (np.floor(levels) - (3 if np.dtype(dtype).kind != "u" else 0)).astype(dtype)


@st.composite
def searches(draw, side=12):
    rng = draw(cases.generators)
    shape = draw(cases.shapes((1, 2, 3, 3, 4), side))
    shape = shape if np.prod(shape) < 2500 else shape[-2:]
    options = {"min_distance": int(rng.integers(1, 8 if len(shape) < 4 else 3))}
    choices = {
        "threshold_abs": [-5, 0, 1.5, np.float32(2)],
        "threshold_rel": [0.0, 0.3, 0.9],
        "num_peaks": [0, 1, 3, 20],
        "p_norm": [1, 2, 3, 1.5],
        "footprint": [draw(cases.footprints(len(shape), 7))],
    }
    for name, values in choices.items():
        if rng.random() < 0.25:
            options[name] = values[rng.integers(len(values))]
    widths = tuple(rng.integers(0, 3, len(shape)).tolist())
    options["exclude_border"] = [False, False, False, True, 1, widths][rng.integers(6)]
    return terraces(rng, shape, rng.choice(DTYPES)), options


def assert_as_the_peer(image, options, layout, by_blocks):
    if "labels" not in options:
        expected = peer.peak_local_max(image, **options)
    else:  # of too many peaks, the peer would drop some that only lie beside another label's
        each = {name: value for name, value in options.items() if name != "num_peaks"}
        expected = peer.peak_local_max(image, **each).reshape(-1, image.ndim)
        if len(expected) > options.get("num_peaks", np.inf):
            expected = np.unique(expected, axis=0)
            order = np.argsort(-image[(*expected.T,)], kind="stable")
            expected = expected[order[: options["num_peaks"]]]
        options["labels"] = cases.lay_out(options["labels"], layout)
    with pytest.MonkeyPatch.context() as patch:
        if by_blocks:
            for name, value in {"MIN_VOXELS": 1, "MIN_BLOCK": 1, "MAX_READS": 999}.items():
                patch.setattr(engine, f"_{name}", value)
            patch.setattr(engine, "_MAX_PEAKS", 1)
        found = peak_local_max(cases.lay_out(image, layout), **options)
    assert_array_equal(found, expected, strict=True)


@given(st.booleans(), searches(), layouts)
def test_as_scikit_image(by_blocks, search, layout):
    assert_as_the_peer(*search, layout, by_blocks)


@pytest.mark.filterwarnings("ignore:Passing `np.inf`")
@given(st.booleans(), searches(), layouts, cases.generators, st.sampled_from([np.inf, 1, 2]))
def test_labels(by_blocks, search, layout, rng, each):
    image, options = search
    labels = terraces(rng, image.shape, rng.choice(["i1", "u2", "i8"])) // rng.choice([1, 2])
    labels = labels > 1 if rng.random() < 0.3 else labels * (labels < 12)
    options |= {"labels": labels, "num_peaks_per_label": each}
    assert_as_the_peer(image, options, layout, by_blocks)


@pytest.mark.parametrize("gap", [1, 3, 6, 16])
@pytest.mark.parametrize("cap", [np.inf, 2])
def test_distance_map(gap, cap):
    """Capped, it has so many peaks that the search by blocks gives up."""
    mask = ndi.gaussian_filter(np.random.default_rng(0).normal(size=(30, 33, 35)), 2) > 0
    image = np.minimum(ndi.distance_transform_edt(mask), cap)
    options = {"min_distance": gap, "exclude_border": False, "num_peaks": 300}
    assert_as_the_peer(image, options, "C", by_blocks=False)


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("dtype", [*DTYPES, "f2"])
def test_blocks_of_every_dtype(dtype):
    """The values lie on both sides of the top bit of their type."""
    image = cases.random_values(np.random.default_rng(0), (23, 27, 30), dtype)
    ranks = np.unique(image, return_inverse=True)[1].reshape(image.shape)
    assert_array_equal(peak_local_max(image, 3, workers=3), peer.peak_local_max(ranks, 3))


def test_what_scikit_image_cannot_take():
    row = np.array([0, 1, 0, 0, 1, 0])
    for image in (row.astype(bool), row.astype("f2"), row + 2**62):
        assert peak_local_max(image).tolist() == [[1], [4]]
    labels = np.array([2**64 - 1] * 3 + [7] * 3, np.uint64)
    assert peak_local_max(row, labels=labels, exclude_border=0).tolist() == [[4], [1]]
    assert peak_local_max(row, 10**30, exclude_border=0).tolist() == [[1]]


def test_no_distance_warns():
    with pytest.warns(RuntimeWarning, match="min_distance < 1"):
        assert peak_local_max([1, 2, 3], 0).tolist() == [[2], [1]]


def test_nan_is_refused_where_it_counts():
    image, labels = np.array([0, 2, 0, np.nan]), np.array([1, 1, 1, 0])
    for options in ({}, {"threshold_abs": 0}, {"labels": labels}):
        with pytest.raises(ValueError, match="NaN"):
            peak_local_max(image, **options)
    with pytest.raises(ValueError, match="NaN"):
        peak_local_max(image, 1, 0, None, False, labels=labels + 1)
    assert peak_local_max(image, 1, 0, None, False, labels=labels).tolist() == [[1]]


@pytest.mark.parametrize(
    ("name", "value", "error"),
    [
        ("min_distance", -1, ValueError),
        ("min_distance", 1.5, ValueError),
        ("threshold_abs", "low", TypeError),
        ("threshold_rel", [0.5], TypeError),
        ("exclude_border", -1, ValueError),
        ("exclude_border", (1,), ValueError),
        ("exclude_border", (1, 0.5), ValueError),
        ("exclude_border", 1.0, TypeError),
        ("num_peaks", -1, ValueError),
        ("footprint", np.zeros((3, 3)), ValueError),
        ("footprint", np.ones(3), ValueError),
        ("labels", np.ones((3, 4)), TypeError),
        ("labels", np.ones(4, int), ValueError),
        ("p_norm", 0.5, ValueError),
    ],
)
def test_bad_input_is_named(name, value, error):
    with pytest.raises(error, match=name):
        peak_local_max(np.zeros((3, 4)), **{name: value})
