"""For the build: translate a family's kernels to C, in one process.

    translate.py DEPFILE SOURCE.pyx ... -- CYTHON_OPTION ...

Cython takes longer to prepare for memoryviews than to translate most kernels, and prepares once in
a process. A kernel that is up to date keeps its C file, so that it is not compiled again.
"""

import sys
from pathlib import Path

from Cython.Build.Dependencies import DependencyTree
from Cython.Compiler import CmdLine, Main


def main(depfile: Path, sources: list[str], flags: list[str]) -> None:
    """Write the C files beside `depfile`, which lists for Ninja all that they are made from."""
    stamp = depfile.with_suffix(".flags")
    same_flags = stamp.exists() and stamp.read_text() == repr(flags)
    stamp.unlink(missing_ok=True)
    targets, needed = [depfile.with_name(Path(source).stem + ".c") for source in sources], set()
    for source, target in zip(sources, targets, strict=True):
        options, _ = CmdLine.parse_command_line([*flags, source, f"--output-file={target}"])
        inputs = DependencyTree(Main.Context.from_options(options)).all_dependencies(source)
        needed |= inputs
        newest = max(Path(path).stat().st_mtime for path in inputs)
        if same_flags and target.exists() and target.stat().st_mtime > newest:
            continue
        if Main.compile(source, options).num_errors:
            target.unlink(missing_ok=True)
            sys.exit(1)
    stamp.write_text(repr(flags))
    names = [Path(path).as_posix().replace(" ", "\\ ") for path in (targets[0], *sorted(needed))]
    depfile.write_text(f"{names[0]}: {' '.join(names[1:])}\n", encoding="utf-8")


if __name__ == "__main__":
    split = sys.argv.index("--")
    main(Path(sys.argv[1]), sys.argv[2:split], sys.argv[split + 1 :])
