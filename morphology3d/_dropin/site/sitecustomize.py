"""Do the work of `morphology3d.pth` for an install that lacks it, such as an editable one.

The command line puts this folder on the PYTHONPATH of the processes that a script starts.
"""

import importlib
import os
import sys

sys.path[:] = [entry for entry in sys.path if entry != os.path.dirname(__file__)]
importlib.import_module("_morphology3d_startup").start()

# Give way to the module that this one hides. If there is none, `site` expects the error.
del sys.modules[__name__]
importlib.import_module(__name__)
