"""Label, fill and measure Dask and Zarr arrays that are larger than memory.

Each function reads its input once when it is called. It returns a Dask array in the same chunks,
which reads the input again when it is computed, and equals the result of its namesake in memory.
"""

from morphology3d.lazy._components import *
from morphology3d.lazy._measures import *
