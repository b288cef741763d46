import cases
import definition
import numpy as np
import pytest
import tifffile
from hypothesis import given
from hypothesis import strategies as st
from skimage import morphology as sk

from morphology3d import fuzzy_edges, fuzzy_enhance, fuzzy_filter, gradient

FILTERS = [gradient, fuzzy_edges, fuzzy_filter, fuzzy_enhance]


def formula(function, x, *arguments, module=definition, **options):
    """The paper's formulas, on Python numbers that cannot overflow."""

    def chain(*names):
        result = x
        for name in names:
            result = getattr(module, name)(result, *arguments, **options)
        return result.astype(np.float64 if x.dtype.kind == "f" else object) + 0

    if function is gradient:
        return chain("dilation") - chain("erosion")
    if function is fuzzy_edges:
        return np.minimum(chain() - chain("erosion"), chain("dilation") - chain())
    if function is fuzzy_filter:
        return (chain("closing", "opening") + chain("opening", "closing")) / 2
    return np.maximum(3 * chain() - chain("opening") - chain("closing"), 0)


@pytest.mark.parametrize("function", FILTERS)
@given(st.data(), cases.images(ndims=(1, 2, 3), side=6), cases.modes)
def test_equals_the_formula(function, data, image, mode):
    footprint = data.draw(cases.footprints(image.ndim, side=4))
    result = function(image, footprint, mode=mode, cval=1)
    with np.errstate(invalid="ignore"):
        expected = formula(function, image, footprint, mode, 1)
    if result.dtype.kind != "f":
        saturated = np.clip(expected, *map(int, definition.limits(result.dtype)))
        np.testing.assert_array_equal(result, saturated.astype(result.dtype))
    else:
        exact = image.dtype.kind != "f" and image.itemsize < 8
        error = 0 if exact else 8 * float(np.finfo(result.dtype).eps)
        scale = np.abs(image.astype(float)).max() + 1
        np.testing.assert_allclose(result, expected.astype(float), error, error * scale)


@pytest.mark.parametrize(
    ("given_dtype", "dtypes"),
    [("?", "? ? f4 f4"), ("i2", "u2 i2 f4 f4"), ("u4", "u4 u4 f8 f8"), ("f2", "f2 f2 f4 f4")],
)
def test_dtypes(given_dtype, dtypes):
    for shape in (3, 0):
        assert [f(np.ones(shape, given_dtype)).dtype for f in FILTERS] == dtypes.split()


def test_the_ends_of_the_range():
    image = np.array([-(2**63), -1, 2**63 - 1])
    assert gradient(image).tolist() == [2**63 - 1, 2**64 - 1, 2**63]
    assert fuzzy_edges(image).tolist() == [0, 2**63 - 1, 0]
    assert fuzzy_edges(np.array([0, 9, 0], np.uint8), [1, 0, 1]).tolist() == [0, 0, 0]
    largest = np.full(3, np.finfo(np.float32).max)
    definition.assert_same(fuzzy_filter(largest), largest)


@pytest.mark.parametrize("function", FILTERS)
def test_nan_spreads(function):
    result = function(np.array([1, 2, np.nan, 4, 3, 0, 1, 2, 3]))
    assert np.isnan(result[1:4]).all()
    assert np.isfinite(result[-1])


@pytest.mark.parametrize("function", FILTERS)
def test_a_sequence_on_bone_against_scikit_image(function, volumes):
    bone = tifffile.imread(volumes / "bone_128x128x128.tif")[40:70, 40:70, 40:70]
    sequence = sk.ball(2, decomposition="sequence")
    expected = formula(function, bone, sequence, module=sk).astype(float)
    np.testing.assert_array_equal(function(bone, sequence), expected)


@pytest.mark.parametrize("function", FILTERS)
def test_methods_progress_and_out(function, capsys):
    image = np.random.default_rng(0).integers(0, 5, (6, 7, 8)).astype(np.float32)
    expected = function(image)
    assert function(image, None, image, method="fft", progress=True) is image
    definition.assert_same(image, expected)
    assert "fft" in capsys.readouterr().err
    with pytest.raises(ValueError, match="method must be one of"):
        function(image, method="fastest")


@pytest.mark.parametrize("function", FILTERS)
def test_a_refusal_of_the_erosion_alone_leaves_out_unwritten(function):
    # To the erosion the border is 255, a third value, so only the dilation sees a mask.
    image = np.eye(5, dtype=np.uint8)
    out = np.full_like(function(image), 7)
    with pytest.raises(ValueError, match="cannot serve"):
        function(image, [[1, 0, 0, 1]], out, mode="ignore", method="surface")
    assert (out == 7).all()
