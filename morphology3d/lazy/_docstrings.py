"""Parameter descriptions that the lazy functions share."""

from __future__ import annotations

from morphology3d._api import docstrings

shared = docstrings.filler(
    {
        "spacing": docstrings.PARAMETERS["spacing"],
        "out": """out : None
    Must be left out. Store the result with its `store` or `to_zarr` method.""",
        "progress": """progress : bool, optional
    Whether to show a bar while the call reads the volume. Needs tqdm.""",
        "workers": """workers : int, optional
    The most threads for each of Dask's tasks; 1 by default, and -1 for one per core.""",
    }
)
