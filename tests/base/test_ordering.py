import cases
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from morphology3d._engine.base import ordering


@given(cases.images(ndims=(1,)), st.booleans())
def test_keys_keep_the_order_and_the_values(values, reverse):
    keys = ordering.to_keys(values, reverse=reverse)
    plain = values.view(np.uint8) != 0 if values.dtype == bool else values
    order = np.greater if reverse else np.less
    assert np.array_equal(np.less.outer(keys, keys), order.outer(plain, plain))
    assert np.array_equal(ordering.from_keys(keys, values.dtype, reverse=reverse), plain)


def test_the_floats_around_zero():
    values = np.array([-np.inf, -1e-45, -0.0, 0.0, 1e-45, np.inf], np.float32)
    keys = ordering.to_keys(values, reverse=False).astype(np.int64)
    assert np.diff(keys).clip(max=1).tolist() == [1, 1, 0, 1, 1]
