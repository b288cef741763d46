import adjacency
import cases
import definition
import numpy as np
import pytest
from adjacency import plain
from definition import assert_same
from hypothesis import assume, given
from hypothesis import strategies as st
from peers import SCIPY_WRAPS_UNSIGNED, needs_recent_scipy
from scipy import ndimage as scipy_ndi

from morphology3d import ndimage as ndi
from morphology3d._engine.local import nonflat

GRAY = (
    "grey_erosion",
    "grey_dilation",
    "grey_opening",
    "grey_closing",
    "morphological_gradient",
    "morphological_laplace",
    "white_tophat",
    "black_tophat",
)
FILTERS = ("minimum_filter", "maximum_filter")
modes = st.sampled_from(["reflect", "constant", "nearest", "mirror", "wrap", "grid-wrap"])
# SciPy takes every value through a double, which holds these.
images = cases.images(("u1", "i1", "u2", "i2", "u4", "i4", "f4", "f8"))


@st.composite
def windows(draw, image, kinds):
    """Arguments for a filter that is no wider than the image: beyond that SciPy is no oracle."""
    axes = sorted(draw(st.sets(st.integers(0, image.ndim - 1), min_size=1)))
    axes = draw(st.sampled_from([axes, list(range(image.ndim))]))
    footprint = draw(cases.footprints(len(axes), side=5))
    footprint = footprint[tuple(slice(image.shape[axis]) for axis in axes)]
    footprint.flat[-1] |= not footprint.any()
    options = {
        "axes": axes,
        "origin": [draw(st.integers(0, side - 1)) - side // 2 for side in footprint.shape],
        "mode": draw(modes),
        "cval": draw(st.integers(0, 100)),
    }
    kind = draw(st.sampled_from(kinds))
    if kind == "size":
        return {**options, "size": footprint.shape, "mode": [draw(modes) for _ in axes]}
    if kind != "footprint":
        assume(SCIPY_WRAPS_UNSIGNED or image.dtype.kind != "u")
        heights = draw(cases.generators).uniform(-20, 20, footprint.shape)
        options["structure"] = heights.round() if kind == "whole" else heights
    return {**options, "footprint": footprint}


@given(images, st.sampled_from(GRAY + FILTERS), st.data())
@needs_recent_scipy
def test_flat_operators_match_scipy(image, name, data):
    options = data.draw(windows(image, ["size", "footprint"]))
    expected = getattr(scipy_ndi, name)(plain(image), **options)
    if image.dtype.kind == "i" and name.endswith(("tophat", "gradient")):  # SciPy wraps around
        exact = getattr(scipy_ndi, name)(image.astype(np.int64), **options)
        expected = definition.saturated(exact, expected.dtype)
    assert_same(getattr(ndi, name)(image, **options), expected)


@pytest.mark.parametrize("kind", ["whole", "fractional"])
@given(image=images, name=st.sampled_from(GRAY), data=st.data())
@needs_recent_scipy
def test_structures_match_scipy_to_the_bit(kind, image, name, data):
    options = data.draw(windows(image, [kind]))
    expected = getattr(scipy_ndi, name)(plain(image), **options)
    assert_same(getattr(ndi, name)(image, **options), expected)


@given(adjacency.plateaus(("i2", "u2", "i4", "i8")), st.sampled_from(GRAY), st.data())
@needs_recent_scipy
def test_wide_integers_of_a_small_range_match_scipy(image, name, data):
    image = plain(image) + data.draw(st.sampled_from([0, 500, 32700]))
    options = data.draw(windows(image, ["whole", "fractional"]))
    assert_same(getattr(ndi, name)(image, **options), getattr(scipy_ndi, name)(image, **options))


@given(cases.images(("u1", "i2", "f4")), st.sampled_from(GRAY), st.data())
@needs_recent_scipy
def test_an_output_of_a_wider_dtype_matches_scipy(image, name, data):
    options = data.draw(windows(image, ["size", "footprint", "whole", "fractional"]))
    output, expected = np.empty(image.shape, order="F"), np.empty(image.shape)
    getattr(scipy_ndi, name)(plain(image), output=expected, **options)
    assert getattr(ndi, name)(image, output=output, **options) is output
    assert_same(output, expected)


@pytest.mark.parametrize("dtype", ["u1", "u2", "u4", "u8"])
def test_an_unsigned_erosion_subtracts_its_heights_on_any_processor(dtype):
    found = ndi.grey_erosion(np.array([50, 60, 70, 40], dtype), structure=[1, 20, 3])
    assert_same(found, np.array([30, 40, 37, 20], dtype))


@given(images, st.sampled_from(FILTERS), st.integers(1, 300), modes, st.data())
def test_filters_along_one_axis_match_scipy(image, name, size, mode, data):
    options = {
        "axis": data.draw(st.integers(-image.ndim, image.ndim - 1)),
        "origin": data.draw(st.integers(-(size // 2), (size - 1) // 2)),
        "mode": mode,
        "cval": 9,
    }
    expected = getattr(scipy_ndi, name + "1d")(plain(image), size, **options)
    assert_same(getattr(ndi, name + "1d")(image, size, **options), expected)


@given(
    cases.images(("i8", "u8", "f2", "f8"), side=4), st.sampled_from(definition.MODES[:5]), st.data()
)
def test_a_structure_of_any_width_follows_the_definition(image, mode, data):
    image = image if image.dtype.kind == "f" else image // image.dtype.type(2)
    footprint = data.draw(cases.footprints(image.ndim, side=9 if image.ndim < 3 else 4))
    heights = data.draw(cases.generators).integers(1, 9, footprint.shape)
    sums = [
        definition.extreme_over(plain(image), np.array(footprint.shape) // 2 - [index], True, mode)
        + int(heights[tuple(index)])
        for index in np.argwhere(footprint)
    ]
    result = ndi.grey_dilation(image, footprint=footprint, structure=heights, mode=mode)
    assert_same(result, np.max(sums, axis=0).astype(image.dtype.name))


@pytest.mark.usefixtures("eager_threads")
@pytest.mark.parametrize("mode", ["reflect", "constant", "nearest", "mirror", "wrap"])
def test_tiles_and_threads_change_nothing(monkeypatch, mode):
    monkeypatch.setattr(nonflat, "_TILE_BYTES", 2**12)
    rng = np.random.default_rng(0)
    image, heights = rng.integers(0, 256, (13, 22, 150), np.uint8), rng.integers(0, 5, (3, 4, 5))
    image = image if SCIPY_WRAPS_UNSIGNED else image.view(np.int8)
    expected = scipy_ndi.grey_closing(image, structure=heights, mode=mode)
    for workers in (1, 3):
        assert_same(
            ndi.grey_closing(image, structure=heights, mode=mode, workers=workers), expected
        )


@given(cases.images(("?", "u1", "i2", "f4"), side=6), st.booleans(), st.data())
@needs_recent_scipy
def test_a_mode_per_axis_with_any_footprint(image, heights, data):
    axes = data.draw(st.permutations(range(image.ndim)))[: data.draw(st.integers(1, image.ndim))]
    given_modes = [data.draw(st.sampled_from(definition.MODES[:5])) for _ in axes]
    footprint = data.draw(cases.footprints(len(axes), side=5))
    footprint.flat[0] = footprint.size == 1  # no full box, whose sides follow the order of `axes`
    footprint.flat[-1] = True
    options = {"footprint": footprint, "axes": axes}
    if heights and image.dtype != bool and (SCIPY_WRAPS_UNSIGNED or image.dtype.kind != "u"):
        options["structure"] = data.draw(cases.generators).integers(0, 5, footprint.shape)

    padded, core = plain(image), [slice(None)] * image.ndim
    for axis, mode in sorted(zip(axes, given_modes, strict=True), key=lambda p: p[1] == "constant"):
        widths = [(5 * (other == axis),) * 2 for other in range(image.ndim)]
        if mode == "constant":
            padded = np.pad(padded, widths, constant_values=1)
        else:
            index = np.pad(np.arange(image.shape[axis]), 5, definition.PAD_MODES[mode])
            padded = padded.take(index, axis)
        core[axis] = slice(5, -5)
    for name in ("grey_erosion", "grey_dilation"):
        result = getattr(ndi, name)(image, mode=given_modes, cval=1, **options)
        # With unsorted axes, SciPy's dilation shifts the wrong one of them.
        expected = getattr(scipy_ndi, name)(padded, **options | {"axes": sorted(axes)})
        assert_same(result, expected[tuple(core)])


def test_remembered_arguments_are_still_checked():
    image = np.arange(20).reshape(4, 5)
    assert_same(
        ndi.maximum_filter(image, 3, origin=(0, 1)),
        ndi.maximum_filter(image, [3, 3], origin=[0, 1]),
    )
    with pytest.raises(TypeError, match="origin"):
        ndi.maximum_filter(image, 3, origin=(0, 1.0))


def test_the_sign_of_a_zero_border_is_kept():
    for cval in (0.0, -0.0):
        result = ndi.maximum_filter([-1.0, -2.0], 3, mode="constant", cval=cval)
        assert (np.signbit(result) == np.signbit(cval)).all()


def test_nan_propagates_through_a_structure():
    image, nan = np.array([1, 2, np.nan, 4, 3, 0], np.float32), np.nan
    expected = np.array([2, nan, nan, nan, 4, 2.5], np.float32)
    expected[[0, 4]] = 1.5, 3.5
    assert_same(ndi.grey_dilation(image, structure=[-0.5, 0, -0.5]), expected)
    assert_same(ndi.grey_erosion(-image, structure=[-0.5, 0, -0.5]), -expected)


def test_minus_infinity_leaves_an_element_out():
    image = np.array([5, 0, 0, 9])
    assert ndi.grey_dilation(image, structure=[-np.inf, 1, 0]).tolist() == [6, 5, 1, 10]


def test_a_box_too_large_to_draw():
    image = np.random.default_rng(0).integers(0, 999, (7, 8, 9))
    assert (ndi.maximum_filter(image, 10**9) == image.max()).all()


def test_cval_reaches_an_output_that_can_hold_it():
    image, options = np.array([3, 1, 2], np.uint8), {"size": 3, "mode": "constant"}
    assert ndi.maximum_filter(image, cval=7.5, output=float, **options).tolist() == [7.5, 3, 7.5]
    assert ndi.maximum_filter(image, cval=300, **options).tolist() == [255, 3, 255]


@pytest.mark.parametrize("name", GRAY + FILTERS)
def test_overlap_scalars_and_empty_images(name):
    ours, theirs = getattr(ndi, name), getattr(scipy_ndi, name)
    image = np.random.default_rng(0).integers(0, 99, (9, 8))
    assert_same(ours(image[:0], 3), image[:0])
    assert ours(np.array(4), 3).shape == ()
    assert_same(ours(image, 3, output="f4"), theirs(image, 3, output="f4"))
    expected = theirs(image, 3)
    assert_same(ours(image, 3, output=image), expected)


def test_bool_images():
    image = np.array([0, 0, 1, 1, 1, 0, 1], bool)
    assert ndi.morphological_gradient(image, 3).tolist() == [0, 1, 1, 0, 1, 1, 1]
    assert_same(ndi.black_tophat(image, 3), scipy_ndi.black_tophat(image, 3))


def test_size_gives_way_to_footprint():
    with pytest.warns(UserWarning, match="ignoring size") as caught:
        assert ndi.grey_opening([1, 2, 1], size=3, footprint=[1]).tolist() == [1, 2, 1]
    assert [warning.filename for warning in caught] == [__file__]


ONES = np.ones((3, 3), int)
BOTH = (ValueError, RuntimeError)


@pytest.mark.parametrize(
    ("call", "errors", "message"),
    [
        (lambda: ndi.grey_erosion(ONES), BOTH, "pass size, footprint or structure"),
        (lambda: ndi.grey_erosion(ONES, (3,)), BOTH, "size has 1 items"),
        (lambda: ndi.grey_erosion(ONES, 3, mode="ignore"), BOTH, "mode must"),
        (lambda: ndi.grey_erosion(ONES, footprint=np.eye(3), mode=["wrap"] * 3), BOTH, "3 items"),
        (lambda: ndi.grey_erosion(ONES, footprint=ONES[:2], structure=ONES), BOTH, "equal shapes"),
        (lambda: ndi.minimum_filter1d(ONES, 0), BOTH, "at least 1"),
        (lambda: ndi.grey_erosion(ONES, -3), (ValueError,), "size"),
        (lambda: ndi.grey_erosion(ONES, np.inf), (ValueError,), "size"),
        (lambda: ndi.grey_erosion(ONES, 2, origin=1), (ValueError,), "invalid origin"),
        (lambda: ndi.grey_erosion(ONES, footprint=0 * ONES), (ValueError,), "all zero"),
        (lambda: ndi.grey_erosion(ONES, structure=ONES * np.nan), (ValueError,), "NaN"),
        (lambda: ndi.grey_erosion(ONES, structure=ONES * np.inf), (ValueError,), "too high"),
        (lambda: ndi.grey_erosion(ONES, 3, output=complex), (TypeError,), "output has dtype"),
        (lambda: ndi.morphological_laplace(ONES > 0, 3), (TypeError,), "bool"),
    ],
)
def test_bad_input(call, errors, message):
    with pytest.raises(errors[0], match=message) as caught:
        call()
    assert isinstance(caught.value, errors[-1])
