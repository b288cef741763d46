"""The peers' answers for linear filters."""

import functools
from typing import Any

import numpy as np

from morphology3d._dropin.handing_on import to_peer
from morphology3d._dropin.same_answers import quicker
from morphology3d._dropin.same_answers.call import (
    Call,
    answers,
    has_odd_bools,
    image_of,
    need_arrays,
    refuse_if,
)
from morphology3d._dropin.same_answers.filters import need_plain_axes
from morphology3d._engine.base import checks
from morphology3d._engine.linear import correlate

_SCIPY = "scipy.ndimage"


@functools.cache
def _sums_as_we_do() -> bool:
    """Whether SciPy was compiled without fused multiply-adds, and wraps integers as on x86."""
    from scipy import ndimage

    line, weights = np.sin(np.arange(64.0)) * 300, np.cos(np.arange(5.0))
    lines = [correlate.Line(0, correlate.line_terms(weights), 2, 2, "reflect")]
    for dtype in (np.float64, np.uint8, np.uint32):
        correlate.separable(line, lines=lines, cval=0, out=(ours := np.empty(64, dtype)), workers=1)
        if not np.array_equal(ours, to_peer(ndimage.correlate1d, line, weights, output=dtype)):
            return False
    return True


@answers(_SCIPY, "correlate1d convolve1d gaussian_filter1d gaussian_filter sobel prewitt")
@answers(_SCIPY, "uniform_filter1d uniform_filter")
def _filter(call: Call, out_name: str = "output") -> Any:
    quicker.leave_small(call, 4096)
    image = image_of(call, any_sequence=out_name == "output")
    refuse_if(not _sums_as_we_do(), "this build of SciPy rounds otherwise")
    refuse_if(has_odd_bools(image), "true is not always 1")
    need_plain_axes(call, any_order=True)
    output = call[out_name]
    refuse_if(not isinstance(output, np.ndarray | np.dtype | type | None), "the output is no dtype")
    if output is not None or image.dtype.name == "uint64":
        dtype = output.dtype if isinstance(output, np.ndarray) else np.dtype(output or image.dtype)
        checks.check_dtype(dtype, "the output")
        is_plain = dtype.isnative and dtype.name not in ("float16", "uint64")
        refuse_if(not is_plain, "the output is of float16 or uint64, or swapped")
    checks.as_array(call.arguments.get("weights", 0), "weights")
    for name in ("cval", "truncate"):
        checks.as_real(call.arguments.get(name, 0), name)
    return call.run()


@answers(_SCIPY, "correlate convolve")
def _dense(call: Call) -> Any:
    need_plain_axes(call)
    return _filter(call)


@answers(_SCIPY, "laplace gaussian_laplace gaussian_gradient_magnitude")
def _sum_of_filters(call: Call) -> Any:
    refuse_if(call["output"] is call.image, "the output is the input")
    return _filter(call)


@answers("skimage.filters", "gaussian")
def _gaussian(call: Call) -> Any:
    need_arrays(call, "out")
    return _filter(call, "out")
