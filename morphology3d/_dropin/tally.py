"""Count the calls that reach the stand-ins, and print them."""

import collections
import threading

# Messages may hold shapes and values, so a long run could meet any number of them.
_MAX_ENTRIES = 10_000


class Tally:
    """Calls and seconds, by function and by the reason for handing back ("" if native)."""

    def __init__(self) -> None:
        # Each thread has entries of its own, so there is no lock to take, or to inherit by a fork.
        self._entries: dict[tuple[str, str, int], list[float]] = {}

    def add(self, name: str, reason: str, seconds: float) -> None:
        """Count one call."""
        if reason and len(self._entries) > _MAX_ENTRIES:
            reason = "further reasons"
        entry = self._entries.setdefault((name, reason, threading.get_ident()), [0, 0.0])
        entry[0] += 1
        entry[1] += seconds

    def __str__(self) -> str:
        sums: dict[tuple[str, str], list[float]] = collections.defaultdict(lambda: [0, 0.0])
        for (name, reason, _), (calls, seconds) in self._entries.copy().items():
            sums[name, reason][0] += calls
            sums[name, reason][1] += seconds
        if not sums:
            return "morphology3d: no accelerated function was called"
        native = [f"{'calls':>8} {'seconds':>9}  run by morphology3d"]
        handed_back = [f"{'calls':>8} {'seconds':>9}  handed back to the peer"]
        for (name, reason), (calls, seconds) in sorted(sums.items(), key=lambda row: -row[1][1]):
            line = f"{calls:8,} {seconds:9.3f}  {name}"
            if reason:
                handed_back.append(f"{line}: {reason}")
            else:
                native.append(line)
        return "\n\n".join("\n".join(lines) for lines in (native, handed_back) if len(lines) > 1)
