import numpy as np
import pytest
from definition import assert_same

from morphology3d import ndimage as ndi

da = pytest.importorskip("dask.array")

RNG = np.random.default_rng(0)
GRAY = RNG.integers(0, 256, (20, 23, 18), np.uint8)
CHUNKS = (7, 12, 9)
SKEW = np.array([[1, 1, 0], [0, 1, 0]])


@pytest.mark.parametrize(
    ("name", "image", "options"),
    [
        ("binary_dilation", GRAY > 253, {"iterations": 3}),
        ("binary_erosion", GRAY > 5, {"iterations": 4, "mask": GRAY % 4, "border_value": 1}),
        ("binary_closing", GRAY > 200, {"structure": SKEW, "axes": (0, 2), "origin": (-1, 1)}),
        ("binary_opening", GRAY > 30, {"structure": SKEW, "axes": (0, 1), "iterations": 2}),
        ("binary_hit_or_miss", GRAY > 128, {"structure1": SKEW, "axes": (1, 2)}),
        ("minimum_filter", GRAY, {"size": (2, 5, 3), "mode": ("wrap", "constant", "mirror")}),
        ("maximum_filter1d", GRAY, {"size": 9, "axis": 0, "origin": 4, "output": "f4"}),
        ("grey_opening", GRAY, {"structure": RNG.integers(0, 9, (3, 4, 2)), "mode": "wrap"}),
        ("white_tophat", GRAY / 3, {"structure": RNG.random((3, 3, 3))}),
        ("morphological_laplace", GRAY, {"footprint": SKEW, "axes": (0, 1)}),
    ],
)
def test_local_operators_stay_lazy(name, image, options):
    result = getattr(ndi, name)(da.from_array(image, CHUNKS), **options)
    assert isinstance(result, da.Array)
    assert_same(result.compute(), getattr(ndi, name)(image, **options))


@pytest.mark.parametrize("name", ["binary_propagation", "binary_fill_holes"])
def test_the_others_load_their_input(name):
    with pytest.warns(UserWarning, match="needed whole"):
        result = getattr(ndi, name)(da.from_array(GRAY > 99, CHUNKS))
    assert_same(result, getattr(ndi, name)(GRAY > 99))
