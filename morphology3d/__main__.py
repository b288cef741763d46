"""Run a script or a module with the native functions in place of scikit-image's and SciPy's."""

import argparse
import os
import runpy
import sys
import types

from morphology3d import accelerate


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m morphology3d",
        usage="%(prog)s [--report] [--inexact] (script.py | -m module) [arguments ...]",
        description=__doc__,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("--report", action="store_true", help="at the end, print what ran where")
    add("--inexact", action="store_true", help="settle the watershed's ties in scan order")
    add("-m", action="store_true", help="run a module, as python -m does")
    add("command", nargs=argparse.REMAINDER, help="the script or module, and its arguments")
    return parser


def _run_script(path: str) -> None:
    """Unlike `runpy`, leave the script in ``sys.modules``, where late pickles look for it."""
    if not sys.flags.safe_path:
        sys.path[0] = os.path.dirname(os.path.realpath(path))
    script = sys.modules["__main__"] = types.ModuleType("__main__")
    script.__file__ = os.path.abspath(path)
    with open(path, "rb") as file:
        code = compile(file.read(), script.__file__, "exec")
    exec(code, vars(script))


def main() -> None:
    """Run the command line."""
    parser = _parser()
    options = parser.parse_args()
    if not options.command:
        parser.error("name a script, or a module after -m")
    target = options.command[0]
    if not options.m and not os.path.isfile(target):
        parser.error(f"there is no file {target!r}")
    sys.argv[:] = options.command
    # Never undone: the script's threads and exit handlers may outlive this function.
    acceleration = accelerate(exact=not options.inexact)
    try:
        if options.m:
            runpy.run_module(target, run_name="__main__", alter_sys=True)
        else:
            _run_script(target)
    finally:
        if options.report:
            acceleration.report()


if __name__ == "__main__":
    main()
