"""Count the calls that reach the stand-ins, and print them."""

import collections
import logging
import threading
from typing import Any

# Messages may hold shapes and values, so a long run could meet any number of them.
_MAX_ENTRIES = 10_000
_MAX_DIFFERENCES = 100
# The one reason that goes with a call that we ran.
IN_PLACE = "the peer could crash or hang"


class Tally:
    """Calls and seconds, by function and by the reason for handing on ("" if native)."""

    def __init__(self) -> None:
        # Each thread has entries of its own, so there is no lock to take, or to inherit by a fork.
        self._entries: dict[tuple[str, str, int], list[float]] = {}
        self._verified: dict[tuple[str, str, int], list[float]] = {}
        self.differences: dict[str, list[str]] = {}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update({"_verified": {}, "differences": {}} | state)  # older pickles lack these

    def add(self, name: str, reason: str, seconds: float) -> None:
        """Count one call."""
        if reason and len(self._entries) > _MAX_ENTRIES:
            reason = "further reasons"
        entry = self._entries.setdefault((name, reason, threading.get_ident()), [0, 0.0])
        entry[0] += 1
        entry[1] += seconds

    def add_verified(self, name: str, ours: float, theirs: float, difference: str) -> None:
        """Count one call that both have run, with their seconds."""
        entry = self._verified.setdefault((name, "", threading.get_ident()), [0, 0, 0.0, 0.0])
        for place, more in enumerate((1, bool(difference), ours, theirs)):
            entry[place] += more
        if difference and len(known := self.differences.setdefault(name, [])) < _MAX_DIFFERENCES:
            if not known:  # at once, as a pool may end its workers before they can report
                logging.getLogger("morphology3d").warning("morphology3d: %s: %s", name, difference)
            known.append(difference)

    def __str__(self) -> str:
        native = [f"{'calls':>8} {'seconds':>9}  run by morphology3d"]
        handed_back = [f"{'calls':>8} {'seconds':>9}  handed back to the peer"]
        for name, reason, (calls, seconds) in _totals(self._entries):
            line = f"{calls:8,} {seconds:9.3f}  {name}{': ' * bool(reason)}{reason}"
            (native if reason in ("", IN_PLACE) else handed_back).append(line)
        verified = [f"{'calls':>8} {'differ':>8} {'ours, s':>9} {'peer, s':>9}  run by both"]
        for name, _, (calls, differing, ours, theirs) in _totals(self._verified):
            first = f": {self.differences[name][0]}" if differing else ""
            verified.append(f"{calls:8,} {differing:8,} {ours:9.3f} {theirs:9.3f}  {name}{first}")
        tables = ["\n".join(lines) for lines in (native, verified, handed_back) if len(lines) > 1]
        return "\n\n".join(tables) or "morphology3d: no accelerated function was called"


def _totals(entries: dict[tuple[str, str, int], list[float]]) -> list[tuple[str, str, list[float]]]:
    """Sum over the threads, and put the longest time first."""
    rows = collections.defaultdict(list)
    for (name, reason, _), numbers in entries.copy().items():
        rows[name, reason].append(numbers)
    totals = [
        (*key, [sum(column) for column in zip(*row, strict=True)]) for key, row in rows.items()
    ]
    return sorted(totals, key=lambda total: -total[2][-1])
