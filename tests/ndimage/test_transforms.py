import numpy as np
import pytest

from morphology3d import ndimage

pytestmark = pytest.mark.parametrize(
    "transform", [ndimage.distance_transform_cdt, ndimage.distance_transform_edt]
)


@pytest.mark.parametrize(
    "arguments",
    [
        {"return_distances": False},
        {"indices": np.zeros((1, 2), np.int32)},
        {"indices": np.zeros((1, 2), np.int64), "return_indices": True},
        {"distances": np.zeros(3)},
    ],
)
def test_a_bad_request_is_both_kinds_of_error(transform, arguments):
    with pytest.raises(ValueError, match="must be") as caught:
        transform([0, 1], **arguments)
    assert isinstance(caught.value, RuntimeError)


def test_indices_that_would_overflow_are_refused(transform):
    with pytest.raises(ValueError, match="int32"):
        transform(np.broadcast_to(True, 2**31 + 1), return_indices=True)
