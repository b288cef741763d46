import cases
import numpy as np
from definition import PAD_MODES
from hypothesis import given
from hypothesis import strategies as st

from morphology3d._engine.base import window
from morphology3d._engine.local.problem import MODES


@given(st.data(), cases.images(["u2", "f4"], (1, 2, 3), side=5))
def test_any_box_equals_that_of_the_padded_image(data, image):
    def per_axis(strategy):
        return data.draw(st.tuples(*[strategy] * image.ndim))

    corner, shape = per_axis(st.integers(-12, 12)), per_axis(st.integers(1, 16))
    modes = per_axis(st.sampled_from(MODES))
    indices = [
        np.pad(np.arange(1, size + 1), 30, PAD_MODES[mode])[30 + first :][:length]
        for size, mode, first, length in zip(image.shape, modes, corner, shape, strict=True)
    ]
    expected = np.pad(image, (1, 0), constant_values=7)[np.ix_(*indices)]
    result = window.read(image, corner, shape, modes, 7)
    np.testing.assert_array_equal(result, expected)
    assert result.flags.c_contiguous
    assert result.dtype.isnative
