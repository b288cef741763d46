"""Parameter descriptions that many docstrings share."""

import re
import textwrap
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

F = TypeVar("F", bound=Callable[..., Any])

PARAMETERS = {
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
    "method": """method : {"auto", "chords", "lines", "distance", "surface", "fft"}, optional
    All give the same array; "auto" picks the cheapest. See `explain`.""",
    "workers": """workers : int, optional
    The most threads to use; -1 for one per core. By default, `morphology3d.get_workers`.""",
    "spacing": """spacing : float or sequence of float, optional
    The size of a voxel along each axis; 1 by default.""",
    "binary_image": """image : array_like or dask.array.Array
    Any non-zero voxel is set.""",
    "progress": """progress : bool, optional
    Show a tqdm bar while the "fft" method works through the levels of a gray image.""",
}


def filler(parameters: Mapping[str, str]) -> Callable[[F], F]:
    """Return a decorator that replaces docstring lines such as ``{out, workers}`` by their text."""

    def describe(line: re.Match[str]) -> str:
        return textwrap.indent("\n".join(parameters[name] for name in line[2].split(", ")), line[1])

    def fill(function: F) -> F:
        if function.__doc__:
            function.__doc__ = re.sub(r"(?m)^( *)\{([\w, ]+)\}$", describe, function.__doc__)
        return function

    return fill


shared = filler(PARAMETERS)
