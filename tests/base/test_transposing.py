import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from morphology3d._engine.base import transposing
from morphology3d._kernels.base import transpose


@pytest.mark.usefixtures("eager_threads")
@given(st.data(), st.sampled_from(["?", "u1", ">i2", "f4", "f8", "c16"]), st.integers(1, 4))
def test_any_order_from_any_view(data, dtype, ndim):
    sides = st.sampled_from([1, 3, 33, 64, 70, 130][: 9 - 2 * ndim + (ndim > 2)])
    shape = data.draw(st.tuples(*[sides] * ndim)) if ndim < 4 else (2, 40, 3, 66)
    steps = data.draw(st.tuples(*[st.sampled_from([1, 1, 1, -1, 2])] * ndim))
    before, after = (tuple(data.draw(st.permutations(range(ndim)))) for _ in range(2))
    values = np.random.default_rng(0).integers(-(2**31), 2**31, shape)
    values = (values > 0 if dtype == "?" else values).astype(dtype)
    array = values[tuple(slice(None, None, step) for step in steps)].transpose(before)
    result = transposing.in_order(array, after)
    np.testing.assert_array_equal(result, array, strict=True)
    assert result.transpose(after).flags.c_contiguous
    assert (result is array) == array.transpose(after).flags.c_contiguous


@pytest.mark.parametrize("target", [np.empty((2, 3, 3), "u1"), np.empty((2, 3, 8), "u1")[..., ::2]])
def test_the_kernel_checks_its_target(target):
    with pytest.raises(ValueError, match="target"):
        transpose.copy(np.zeros((2, 3, 4), "u1"), target, 1)
