"""Run what Python would, with the native functions in place of scikit-image's and SciPy's."""

import argparse
import importlib
import os
import pkgutil
import runpy
import sys
import types
from typing import Any

_FLAGS = {
    "report": "at the end, print what ran where",
    "verify": "run the peer too, return its results, and report any that differ",
    "corrections": "give the right result where the peer's is wrong",
    "inexact": "settle the watershed's ties in scan order",
}


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "python -m morphology3d",
        usage="%(prog)s [options] (script | folder | zip | -m module | -c code | -) [arguments]",
        description=__doc__,
        allow_abbrev=False,
    )
    for flag, text in _FLAGS.items():
        parser.add_argument(f"--{flag}", action="store_true", help=text)
    kind = parser.add_mutually_exclusive_group()
    kind.add_argument("-m", action="store_true", help="run a module, as python -m does")
    kind.add_argument("-c", action="store_true", help="run a string, as python -c does")
    parser.add_argument("command", nargs=argparse.REMAINDER, help="what to run, and its arguments")
    return parser


def _run_source(source: str | bytes, name: str, folder: str) -> None:
    """Unlike `runpy`, leave the script in ``sys.modules``, where late pickles look for it."""
    if not sys.flags.safe_path:
        sys.path[0] = folder
    script = sys.modules["__main__"] = types.ModuleType("__main__")
    if name != "<string>":
        script.__file__ = name
    exec(compile(source, name, "exec", dont_inherit=True), vars(script))


def _run(target: str, options: argparse.Namespace) -> None:
    if options.m:
        runpy.run_module(target, run_name="__main__", alter_sys=True)
    elif options.c:
        sys.argv[0] = "-c"
        _run_source(target, "<string>", "")
    elif target == "-":
        _run_source(sys.stdin.buffer.read(), "<stdin>", "")
    elif pkgutil.get_importer(target) or target.endswith(".pyc"):
        del sys.path[: not sys.flags.safe_path]
        runpy.run_path(os.path.abspath(target), run_name="__main__")
    else:
        with open(target, "rb") as file:
            source = file.read()
        _run_source(source, os.path.abspath(target), os.path.dirname(os.path.realpath(target)))


def _start(words: set[str]) -> Any:
    """Accelerate this process and all that it starts. Nothing is undone: threads may outlive us."""
    if not hasattr(sys.modules["morphology3d"], "__version__"):
        del sys.modules["morphology3d"]  # see the top of __init__.py
    startup = importlib.import_module("_morphology3d_startup")
    os.environ[startup.VARIABLE] = ",".join(sorted(words - {"report"})) or "1"
    if not _has_pth_file():
        folder = os.path.join(os.path.dirname(__file__), "_dropin", "site")
        os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, [folder, os.getenv("PYTHONPATH")]))
    return startup.start_with(words)


def _has_pth_file() -> bool:
    import site

    folders = [*site.getsitepackages(), site.getusersitepackages()]
    return any(os.path.exists(os.path.join(folder, "morphology3d.pth")) for folder in folders)


def main() -> None:
    """Run the command line."""
    parser = _parser()
    options = parser.parse_args()
    if not options.command:
        parser.error("name a script, a module after -m, code after -c, or - for standard input")
    target = options.command[0]
    if not (options.m or options.c or target == "-" or os.path.exists(target)):
        parser.error(f"there is no file {target!r}")
    sys.argv[:] = options.command
    started = _start({flag for flag in _FLAGS if getattr(options, flag)})
    try:
        _run(target, options)
    finally:
        if options.report or options.verify:
            started.report()


if __name__ == "__main__":
    main()
