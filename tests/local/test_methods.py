"""Every method that serves a problem gives the same array, and every other says why not."""

import cases
import definition
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import morphology3d as m3
from morphology3d._engine.local.methods import METHODS


@pytest.mark.usefixtures("eager_threads")
@given(st.data(), cases.images(dtypes=("?", "?", "?", "u1", "i8", "f4"), side=6), cases.modes)
def test_all_methods_agree(data, image, mode):
    if image.dtype != bool:
        image = (image > 0) * image.dtype.type(3) + (image > 90)  # few levels: fft serves too
    round_ = st.floats(0, 3 if image.ndim < 4 else 1.9).map(
        lambda r: m3.ellipsoid(r, ndim=image.ndim)
    )
    footprint = data.draw(round_ | cases.footprints(image.ndim))
    expected = definition.opening(image, footprint, mode, 1)
    plan = m3.explain(image, footprint, mode=mode, cval=1)
    assert {"chords", "fft"} <= plan.costs.keys()
    for method in ("auto", *plan.costs):
        definition.assert_same(
            m3.opening(image, footprint, mode=mode, cval=1, method=method), expected
        )


@pytest.mark.parametrize("method", [name for name in METHODS if name != "chords"])
def test_refusal_gives_the_reason_that_explain_shows(method):
    image, footprint = cases.random_values(np.random.default_rng(0), (9, 9, 9), "f4"), m3.ball(2)
    reason = m3.explain(image, footprint).refusals[method]
    with pytest.raises(ValueError, match=f"method='{method}' cannot serve") as caught:
        m3.dilation(image, footprint, method=method)
    assert reason in str(caught.value)
