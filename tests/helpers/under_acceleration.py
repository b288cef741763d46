"""A pytest plugin that runs a peer's own tests under `accelerate`, and counts our calls."""

import json
import os
from pathlib import Path

import morphology3d
from morphology3d._dropin.same_answers import quicker

quicker.ENABLED = False  # the tests' arrays are small, and it is we who are to be tested
acceleration = morphology3d.accelerate()


def pytest_unconfigure():
    served = {name for name, reason, _ in acceleration._request.tally._entries if not reason}
    if path := os.environ.get("CALL_COUNTS"):
        Path(path).write_text(json.dumps(sorted(served)))
