import dask
import numpy as np
import pytest
import scipy.ndimage
import skimage
from numpy.lib import NumpyVersion

needs_recent_scipy = pytest.mark.skipif(
    NumpyVersion(scipy.__version__) < "1.17.0", reason="the oracle is SciPy 1.17"
)

needs_recent_skimage = pytest.mark.skipif(
    NumpyVersion(skimage.__version__) < "0.26.0", reason="the oracle is scikit-image 0.26"
)
needs_query_planning = pytest.mark.skipif(
    NumpyVersion(dask.__version__) < "2025.3.0", reason="Dask's arrays have no query planning yet"
)

# SciPy casts negative doubles to unsigned integers, which C leaves undefined: x86 wraps them
# around, but ARM makes them zero. There an erosion loses its heights, and SciPy is no oracle.
SCIPY_WRAPS_UNSIGNED = scipy.ndimage.grey_erosion(np.uint8([9, 9]), structure=[0, 4])[0] == 5
