"""Parameter descriptions that many docstrings share."""

import re
from collections.abc import Callable
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

_SHARED = {
    "image": """image : array_like or dask.array.Array
    Of any number of dimensions, and of bool, integer or float type.""",
    "footprint": """footprint : array_like or sequence of (array_like, int), optional
    The neighbourhood: its non-zero elements, with as many dimensions as `image`. A sequence
    of footprints, each with a number of repeats, is applied step by step. By default, a cross.""",
    "out": """out : ndarray, optional
    Where to write the result. It may be `image` itself.""",
    "gray_border": """mode : str, optional
    How the image goes on beyond its edges: "reflect", "constant", "nearest", "mirror" or
    "wrap", as in `scipy.ndimage`; "max" or "min" for the extreme of the dtype; or "ignore".
cval : scalar, optional
    The value beyond the edges for ``mode="constant"``.""",
    "binary_border": """mode : {"ignore", "max", "min"}, optional
    Whether voxels beyond the edges are left out, true or false.""",
    "tuning": """method : {"auto", "chords", "lines", "distance", "surface", "fft"}, optional
    All give the same array; "auto" picks the cheapest. See `explain`.
workers : int, optional
    The most threads to use; -1 for one per core. By default, `get_workers`.""",
    "progress": """progress : bool, optional
    Show a tqdm bar while the "fft" method works through the levels of a gray image.""",
}


def shared(function: F) -> F:
    """Replace each line ``{name}`` of a docstring by the shared text."""

    def text(match: re.Match[str]) -> str:
        return "\n".join(match[1] + line for line in _SHARED[match[2]].splitlines())

    if function.__doc__:
        function.__doc__ = re.sub(r"(?m)^( *)\{(\w+)\}$", text, function.__doc__)
    return function
