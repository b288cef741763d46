"""Send one call to the native function or to the peer, as the latest request asks, and count it."""

import functools
from collections.abc import Callable
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from morphology3d._dropin import imitation, peers, verification
from morphology3d._dropin.handing_on import in_the_peer, to_peer
from morphology3d._dropin.same_answers import ANSWERS
from morphology3d._dropin.same_answers.call import Call, UnsafeForPeerError
from morphology3d._dropin.signatures import Signature
from morphology3d._dropin.tally import IN_PLACE, Tally
from morphology3d._engine.base import checks, transposing
from morphology3d._engine.base.checks import HazardError, RefusalError

Function = Callable[..., Any]


class Request(NamedTuple):
    """One call of `accelerate`."""

    exact: bool
    tally: Tally
    corrections: bool = False
    verify: bool = False


# Those not yet undone, the latest last. Replaced whole, so that other threads read it safely.
requests: tuple[Request, ...] = ()


class _Route:
    """How a call of `peer`, whose dotted name is `path`, reaches `native`."""

    def __init__(self, path: str, native: Function, peer: Function) -> None:
        module, _, name = path.rpartition(".")
        self.path, self.native, self.peer = path, native, peer
        self.form, self.inexact = (
            (peers.NATIVE | peers.OPTIONAL)[module][name],
            peers.INEXACT.get(path, {}),
        )
        self.is_wide, self.answer = peers.WIDE in self.form, ANSWERS[path]
        self.signature = Signature(peer, native)
        self.first = self.signature.positional[0]
        self.stored = self.first if module == "scipy.ndimage" else ""

    def bind(self, args: tuple[Any, ...], kwargs: dict[str, Any]) -> dict[str, Any]:
        arguments = self.signature.bind(args, kwargs)
        imitation.load(arguments, self.stored)
        return arguments

    def ours(self, request: Request, arguments: dict[str, Any]) -> Any:
        image = arguments[self.first]
        if not request.exact:
            arguments = self.inexact | arguments
        native = self._in_c_order if self.is_wide else self.native
        if request.corrections:
            result = native(**arguments)
        else:
            result = self.answer(Call(image, arguments, native, self.peer, self.signature.defaults))
        if self.is_wide or type(image) is int:  # the result is already as the peer's
            return result
        return imitation.laid_out(result, image, self.form, arguments)

    def _in_c_order(self, **arguments: Any) -> Any:
        if isinstance(image := arguments[self.first], np.ndarray):
            arguments[self.first] = transposing.in_order(image, tuple(range(image.ndim)))
        return self.native(**arguments)


def dispatcher(path: str, native: Function, peer: Function) -> Function:
    """Return the function that takes the place of `peer`."""
    route = _Route(path, native, peer)

    @functools.wraps(peer)
    def dispatch(*args: Any, **kwargs: Any) -> Any:
        active = requests
        if not active or in_the_peer.get():
            return peer(*args, **kwargs)
        start, reason, request = perf_counter(), "", active[-1]
        try:
            try:
                arguments = route.bind(args, kwargs)
                try:
                    if request.verify:
                        return _verified(route, active, arguments, args, kwargs)
                    return route.ours(request, arguments)
                except UnsafeForPeerError:
                    reason = IN_PLACE
                return route.ours(request._replace(corrections=True), arguments)
            except HazardError:
                raise
            except RefusalError as refusal:
                if reason == IN_PLACE:
                    raise
                reason = str(refusal)
            return to_peer(peer, *args, **route.signature.for_peer(kwargs))
        finally:
            seconds = perf_counter() - start
            for each in active if reason or not request.verify else ():
                each.tally.add(path, reason, seconds)

    return dispatch


def _verified(
    route: _Route,
    active: tuple[Request, ...],
    arguments: dict[str, Any],
    args: tuple[Any, ...],
    kwargs: dict[str, Any],
) -> Any:
    """Run ours on copies of what is written to, and then the peer, whose outcome counts."""
    kwargs = route.signature.for_peer(kwargs)
    if "rng" in arguments:  # both must draw the same numbers
        kwargs["rng"] = arguments["rng"] = checks.as_generator(arguments["rng"])
    copies = verification.with_own_outputs(arguments, route.first)
    ours = verification.run(lambda: route.ours(active[-1], copies))
    if isinstance(ours.error, HazardError | RefusalError | UnsafeForPeerError):
        raise ours.error
    theirs = verification.run(lambda: to_peer(route.peer, *args, **kwargs))
    difference = verification.between(ours, theirs, copies, arguments)
    for request in active:
        request.tally.add_verified(route.path, ours.seconds, theirs.seconds, difference)
    if isinstance(theirs.error, MemoryError):  # we answer in its place, into the caller's arrays
        return route.ours(active[-1], arguments)
    return theirs.returned()
