"""Speed up code that is written for scikit-image and SciPy, without editing it."""

from __future__ import annotations

import sys
from typing import Any, Self, TextIO

from morphology3d._dropin import patching
from morphology3d._dropin.dispatch import Request
from morphology3d._dropin.tally import Tally

__all__ = ["Acceleration", "accelerate", "load_ipython_extension", "unload_ipython_extension"]


class Acceleration:
    """What `accelerate` returns. As a context manager, it calls `undo` on exit."""

    def __init__(self, request: Request) -> None:
        self._request = request

    @property
    def differences(self) -> dict[str, list[str]]:
        """What ``verify=True`` found, by the peer's dotted name: a line for each of 100 calls."""
        return {name: list(lines) for name, lines in self._request.tally.differences.items()}

    def undo(self) -> None:
        """Put the peers' functions back, once no other acceleration is in force."""
        patching.end(self._request)

    def report(self, file: TextIO | None = None) -> None:
        """Print the calls and seconds of each function, and why any call went to the peer.

        Parameters
        ----------
        file : file-like, optional
            Where to print; by default, standard output.
        """
        print(self._request.tally, file=file)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.undo()

    def __repr__(self) -> str:
        return f"<morphology3d acceleration, exact={self._request.exact}>"


def accelerate(
    *, exact: bool = True, corrections: bool = False, verify: bool = False
) -> Acceleration:
    """Put each native function in place of its peer in scikit-image and SciPy, at once.

    That holds for the whole process and for every module, imported already or not: so it also
    reaches the calls inside other libraries. Results have the installed peer's values, type and
    memory order, even where it is wrong. A call for which we cannot give those goes to the peer.
    Of several accelerations in force, the latest decides on the options.

    Parameters
    ----------
    exact : bool, optional
        With False, `~morphology3d.segmentation.watershed` settles ties in scan order, which is
        faster and may move a few voxels between basins.
    corrections : bool, optional
        Give what a direct call of the native function gives, which differs where the peer is wrong.
    verify : bool, optional
        Run the peer too, and return its result. `Acceleration.differences` and the report then
        show where ours differed, and the report has both times.

    Returns
    -------
    Acceleration
        A context manager, with the methods ``undo`` and ``report``.

    Examples
    --------
    >>> import numpy as np
    >>> from scipy import ndimage
    >>> from morphology3d import accelerate
    >>> with accelerate() as acceleration:
    ...     ndimage.label(np.eye(4))[1]
    4
    >>> acceleration.report()  # doctest: +ELLIPSIS
       calls   seconds  run by morphology3d
           1     ...  scipy.ndimage.label
    """
    for name, value in (("exact", exact), ("corrections", corrections), ("verify", verify)):
        if value not in (True, False):
            raise TypeError(f"{name} must be True or False, not {value!r}")
    request = Request(bool(exact), Tally(), bool(corrections), bool(verify))
    return _begin(request, sys._getframe(1).f_globals)


def _begin(request: Request, namespace: dict[str, Any]) -> Acceleration:
    patching.begin(request, namespace)
    return Acceleration(request)


_of_shells: dict[Any, Acceleration] = {}


def load_ipython_extension(shell: Any) -> None:
    """Answer ``%load_ext morphology3d``: accelerate, and add ``%morphology3d_report``."""
    unload_ipython_extension(shell)
    acceleration = _of_shells[shell] = _begin(Request(True, Tally()), shell.user_ns)
    shell.register_magic_function(lambda _: acceleration.report(), "line", "morphology3d_report")


def unload_ipython_extension(shell: Any) -> None:
    """Answer ``%unload_ext morphology3d``."""
    if shell in _of_shells:
        _of_shells.pop(shell).undo()
