"""The distribution of sizes, by a series of openings."""

from __future__ import annotations

import contextlib
import functools
import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from morphology3d._api.docstrings import shared
from morphology3d._engine.base import checks, lazy
from morphology3d._engine.base.progress import task_bar
from morphology3d._engine.base.types import Array, Shape
from morphology3d._engine.distance import metric
from morphology3d._engine.footprints import balls, zonohedra
from morphology3d._engine.footprints.footprint import Footprint
from morphology3d._engine.sizes import granulometry as engine
from morphology3d._engine.tiling import blockwise

__all__ = ["Granulometry", "granulometry"]

MAX_RADII = 10_000


@dataclass(frozen=True, eq=False)
class Granulometry:
    """What `granulometry` measured.

    Attributes
    ----------
    radii : ndarray of float64
        As given.
    volumes : ndarray
        What the opening at each radius leaves: a count of voxels, or a sum of gray values.
    spectrum : ndarray
        The pattern spectrum: what each opening removes beyond the one at the next smaller radius.
        The smallest is compared with the image itself.
    total : int or float
        The volume of the image itself.
    """

    radii: Array
    volumes: Array
    spectrum: Array
    total: int | float

    def to_table(self) -> Array:
        """Return a structured array with the columns "radius", "volume" and "spectrum".

        ``pandas.DataFrame`` and ``numpy.savetxt`` take it as it is.
        """
        columns = {"radius": self.radii, "volume": self.volumes, "spectrum": self.spectrum}
        rows = list(zip(*columns.values(), strict=True))
        return np.array(rows, [(name, column.dtype) for name, column in columns.items()])

    def plot(self, ax: Any = None) -> Any:
        """Draw the spectrum as bars and the volumes as a line, and return the Matplotlib axes.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw; in a new figure by default.
        """
        if ax is None:
            try:
                from matplotlib import pyplot
            except ImportError:
                raise ImportError(
                    "plot needs Matplotlib; install it with `pip install matplotlib`"
                ) from None
            ax = pyplot.subplots()[1]
        table = np.sort(self.to_table(), order="radius")
        gaps = np.diff(np.unique(self.radii))
        width = 0.8 * (gaps.min() if gaps.size else 1)
        ax.bar(table["radius"], table["spectrum"], width, label="removed at this radius")
        ax.plot(table["radius"], table["volume"], "o-", color="C1", label="left by the opening")
        ax.set(xlabel="radius", ylabel="volume")
        ax.legend()
        return ax


@shared
def granulometry(
    image: ArrayLike,
    radii: Iterable[float],
    *,
    spacing: ArrayLike | None = None,
    footprint: str = "ball",
    progress: bool = False,
    workers: int | None = None,
) -> Granulometry:
    """Open the image with a ball of each radius, and measure the volume that is left.

    Parameters
    ----------
    image : array_like
        A bool image is opened as by `isotropic_opening`, and its set voxels are counted. Any
        other is gray: its values are summed after an `opening` that ignores the borders. A Dask
        array is reduced chunk by chunk.
    radii : iterable of float
        In the units of `spacing`, in any order; at most 10,000 of them.
    spacing : float or sequence of float, optional
        The size of a voxel along each axis; 1 by default. It shapes the balls. Volumes stay in
        voxels.
    footprint : {"ball", "zonohedron"}, optional
        The exact ball, or its approximation by `zonohedron`, whose cost does not grow with the
        radius. That needs a 3-D gray image with cubic voxels.
    progress : bool, optional
        Whether to show a progress bar. Needs tqdm.
    {workers}

    Returns
    -------
    Granulometry
        With `radii`, `volumes` and `spectrum`, all of one length. Sums of integers are exact:
        int64, or Python integers where that would overflow. Sums of floats are float64.

    Notes
    -----
    A digital ball is not quite a union of smaller ones, so an opening can leave slightly more
    than the one before, and the spectrum can dip below zero.

    References
    ----------
    .. [1] P. Maragos, "Pattern spectrum and multiscale shape representation", IEEE Transactions
           on Pattern Analysis and Machine Intelligence 11, 1989.

    Examples
    --------
    >>> import numpy as np
    >>> import morphology3d as m3
    >>> image = np.array([0, 1, 0, 1, 1, 1, 0, 1, 1, 1, 1, 1, 0], bool)
    >>> sizes = m3.granulometry(image, [1, 2, 3])
    >>> sizes.volumes, sizes.spectrum
    (array([8, 5, 0]), array([1, 3, 5]))
    """
    volume = checks.as_local_image(image)
    grid = metric.of(metric.checked_spacing(spacing, volume.ndim), nominal=True)
    checks.check_choice(footprint, ("ball", "zonohedron"), "footprint")
    given = _checked_radii(radii)
    distinct, first, rank = np.unique(given, return_index=True, return_inverse=True)
    if footprint == "ball":
        shapes = _balls(distinct, grid, volume.shape)
    else:
        shapes = _zonohedra(distinct, grid, volume.dtype)

    reach = 2 * np.max([(0,) * volume.ndim, *[shape.reach for shape in shapes]], axis=0)
    halo = blockwise.Halo(tuple(reach.tolist()), (False,) * volume.ndim)
    by_task = progress and lazy.is_lazy(volume)  # one bar for all chunks, not one for each
    measure = functools.partial(
        engine.volumes, footprints=shapes, show_progress=progress and not by_task
    )
    with task_bar("granulometry") if by_task else contextlib.nullcontext():
        sums = blockwise.total(measure, volume, halo=halo, workers=workers)
    if volume.dtype.kind == "f":
        sums = sums.astype(np.float64)
    elif np.abs(sums).max() < 2**62:
        sums = sums.astype(np.int64)
    spectrum = np.zeros(len(given), sums.dtype)
    with np.errstate(invalid="ignore"):
        spectrum[first] = sums[:-1] - sums[1:]
    return Granulometry(given, sums[1:][rank], spectrum, sums.tolist()[0])


def _checked_radii(radii: Iterable[float]) -> Array:
    if not np.iterable(radii):
        raise checks.InputTypeError(f"radii must be a sequence of numbers, not {radii!r}")
    given = list(itertools.islice(radii, MAX_RADII + 1))  # an iterator may never end
    if len(given) > MAX_RADII:
        raise checks.InputValueError(
            f"radii has more than {MAX_RADII:,} values; pass fewer, in larger steps"
        )
    return np.array([checks.as_non_negative(radius, "radii") for radius in given], float)


def _balls(radii: Array, grid: metric.Metric, shape: Shape) -> list[Footprint]:
    return [balls.within(radius, grid, shape) for radius in radii.tolist()]


def _zonohedra(radii: Array, grid: metric.Metric, dtype: np.dtype[Any]) -> list[Footprint]:
    if dtype.kind == "b" or grid.weights != (1, 1, 1):
        raise checks.InputValueError(
            "footprint='zonohedron' needs a 3-D gray image with the same spacing along every "
            "axis; pass footprint='ball'"
        )
    return [zonohedra.footprint(grid.in_units(radius), "best") for radius in radii.tolist()]
