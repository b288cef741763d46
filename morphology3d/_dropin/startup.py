"""Accelerate a process that has not asked for it in its code, once it imports a peer.

Every Python of the environment may run this as it starts, through `morphology3d.pth` or
`morphology3d.start`. So it is also installed as the top-level module ``_morphology3d_startup``,
and imports nothing that Python has not loaded already.
"""

from __future__ import annotations

import _thread
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from importlib.machinery import ModuleSpec
    from types import ModuleType
    from typing import Any

VARIABLE = "MORPHOLOGY3D_ACCELERATE"
WORDS = ("corrections", "verify", "inexact", "report")
_PEERS = ("scipy.ndimage.", "skimage.", "_skimage2.", "edt.")


class ImportWatcher:
    """An entry for `sys.meta_path` that calls `action` after each import of a peer's modules.

    It waits for the outermost one, so that none is half done, but the importer has no name yet.
    """

    def __init__(self, action: Callable[[], None]) -> None:
        self._action = action
        self._busy: set[int] = set()  # the threads that are within such an import

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        """Let the later finders find the module, and put ourselves before its loader."""
        if not f"{name}.".startswith(_PEERS) or _thread.get_ident() in self._busy:
            return None
        finders: list[Any] = sys.meta_path[:]
        for finder in finders[finders.index(self) + 1 :] if self in finders else ():
            spec: ModuleSpec | None = getattr(finder, "find_spec", _nothing)(name, path, target)
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _WatchedLoader(spec.loader, self)  # type: ignore[assignment]
                return spec
        return None

    def act_after(self, work: Callable[[], object]) -> None:
        """Do some work, and then the action, unless an outer import is yet to do it."""
        if (thread := _thread.get_ident()) in self._busy:
            work()
            return
        self._busy.add(thread)
        try:
            work()
            if self in sys.meta_path:
                self._action()
        finally:
            self._busy.discard(thread)


def _nothing(*_: object) -> None:
    return None


class _WatchedLoader:
    def __init__(self, loader: Any, watcher: ImportWatcher) -> None:
        self._loader, self._watcher = loader, watcher

    def __getattr__(self, name: str) -> Any:
        return getattr(object.__getattribute__(self, "_loader"), name)

    def exec_module(self, module: Any) -> None:
        module.__loader__ = module.__spec__.loader = self._loader
        self._watcher.act_after(lambda: self._loader.exec_module(module))


class _Start:
    """An acceleration that waits for a peer, so that a script can set its thread limits first."""

    def __init__(self, words: set[str]) -> None:
        self._words, self._acceleration = words, None
        self._watcher = ImportWatcher(self.begin)
        sys.meta_path.insert(0, self._watcher)
        if any(f"{name}.".startswith(_PEERS) for name in sys.modules.copy()):
            self.begin()

    def begin(self) -> None:
        package: ModuleType = __import__("morphology3d")
        if self._acceleration is None:
            self._acceleration = package.accelerate(
                exact="inexact" not in self._words,
                corrections="corrections" in self._words,
                verify="verify" in self._words,
            )
            self.cancel()

    def cancel(self) -> None:
        if self._watcher in sys.meta_path:
            sys.meta_path.remove(self._watcher)

    def report(self, file: Any = None) -> None:
        if self._acceleration is not None:
            self._acceleration.report(file)
        elif file is None:
            print("morphology3d: no accelerated function was called")


_started: list[_Start] = []


def start_with(words: set[str]) -> _Start:
    """Accelerate with these options, and not with those of the variable."""
    for earlier in _started:
        earlier.cancel()
    _started.append(_Start(words))
    return _started[-1]


def start() -> None:
    """Accelerate if the variable says so. A mistake in it must not keep Python from starting."""
    words = set(os.environ.get(VARIABLE, "").lower().replace(",", " ").split())
    if _started or words <= {"0"}:
        return
    if not words <= {"1", *WORDS}:
        advice = f"set it to 1, or to any of {', '.join(WORDS)}"
        print(f"morphology3d: {VARIABLE} is ignored; {advice}", file=sys.stderr)
        return
    started = start_with(words)
    if words & {"report", "verify"}:
        import atexit

        atexit.register(started.report, sys.stderr)
