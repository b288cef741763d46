"""Give the installed peer's result, faults included, or refuse the call.

Each function of the table of peers has an answer here. It takes a `Call`, refuses whatever our
function would treat otherwise than the peer, and works out the peer's result wherever the input
is ordinary. doc/migrating.md lists the differences; tests/dropin/test_same_answers.py compares.
"""

from morphology3d._dropin.same_answers import (  # noqa: F401
    connected,
    filters,
    linear,
    segmentation,
    shapes,
    statistics,
)
from morphology3d._dropin.same_answers.call import ANSWERS as ANSWERS
