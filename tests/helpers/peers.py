import pytest
import scipy
from numpy.lib import NumpyVersion

needs_recent_scipy = pytest.mark.skipif(
    NumpyVersion(scipy.__version__) < "1.17.0", reason="the oracle is SciPy 1.17"
)
