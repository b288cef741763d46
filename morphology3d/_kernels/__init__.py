"""Compiled kernels, one algorithm a file. `base/dispatch.py` says how a build of each is chosen."""
