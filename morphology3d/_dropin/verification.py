"""Run a call twice, and say how the outcomes differ."""

import copy
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from morphology3d._dropin.imitation import OUTPUTS


class Outcome(NamedTuple):
    """What a call returned or raised, and how long it took."""

    result: Any
    error: Exception | None
    seconds: float

    def returned(self) -> Any:
        """Return the result, or raise the error."""
        if self.error is not None:
            raise self.error
        return self.result


def run(call: Callable[[], Any]) -> Outcome:
    """Return the outcome of a call."""
    start = perf_counter()
    try:
        return Outcome(call(), None, perf_counter() - start)
    except Exception as error:
        return Outcome(None, error, perf_counter() - start)


def with_own_outputs(arguments: dict[str, Any], image_name: str) -> dict[str, Any]:
    """Return the arguments with a copy of each that the call changes, under all its names."""
    names = [*OUTPUTS, "rng", *[image_name] * bool(arguments.get("in_place"))]
    changed = [arguments[name] for name in names if name in arguments]
    copies = {id(value): copy.deepcopy(value) for value in changed}
    return {name: copies.get(id(value), value) for name, value in arguments.items()}


def between(
    ours: Outcome, theirs: Outcome, our_arguments: dict[str, Any], their_arguments: dict[str, Any]
) -> str:
    """Describe the first difference in what was returned or written; "" if there is none."""
    if ours.error or theirs.error:
        return f"we gave {_brief(ours)}, and the peer {_brief(theirs)}"
    written = [name for name in OUTPUTS if isinstance(our_arguments.get(name), np.ndarray)]
    return difference(
        (ours.result, *[our_arguments[name] for name in written]),
        (theirs.result, *[their_arguments[name] for name in written]),
    )


def _brief(outcome: Outcome) -> str:
    return repr(outcome.error) if outcome.error else "a result"


def difference(ours: Any, theirs: Any) -> str:
    """Describe how two results differ in type, dtype, shape or values. NaN equals NaN."""
    if type(ours) is not type(theirs):
        return f"{type(ours).__name__} for the peer's {type(theirs).__name__}"
    if isinstance(theirs, tuple | list):
        if len(ours) != len(theirs):
            return f"{len(ours)} items for the peer's {len(theirs)}"
        return next(filter(None, map(difference, ours, theirs)), "")
    if hasattr(theirs, "in_values"):  # scikit-image's ArrayMap, which may stand for a huge array
        return difference((ours.in_values, ours.out_values), (theirs.in_values, theirs.out_values))
    if theirs is None or isinstance(theirs, slice):
        return "" if ours == theirs else f"{ours} for the peer's {theirs}"
    ours, theirs = np.asarray(ours), np.asarray(theirs)
    if (ours.dtype, ours.shape) != (theirs.dtype, theirs.shape):
        return f"{ours.dtype} {ours.shape} for the peer's {theirs.dtype} {theirs.shape}"
    count = np.count_nonzero((ours != theirs) & ((ours == ours) | (theirs == theirs)))
    return f"{count:,} of {theirs.size:,} values differ" if count else ""
