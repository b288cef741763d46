"""The lists that follow from the table of peers. Run this file to write them anew.

They are the stubs of the forwarded names, the manual's table of native functions, and the
sections of the API page that belong to one module.
"""

import ast
import importlib
import re
import textwrap
from pathlib import Path

import catalogue

import morphology3d as m3
from morphology3d._dropin import peers

ROOT = Path(__file__).parents[2]
STUBS = ROOT / "morphology3d" / "_dropin" / "forwarded"


def read(path):
    return path.read_text(encoding="utf-8")


def stub(mirror, peer):
    """Names are only added, so that editors see those of every supported release of the peer."""
    path = STUBS / f"{peer.rpartition('.')[2]}.pyi"
    names = set(ast.literal_eval(ast.parse(read(path)).body[-1].value))
    package = importlib.import_module(peer.partition(".")[0])
    if package.__version__.startswith(("0.26.", "1.17.")):
        names |= set(importlib.import_module(peer).__all__)
    names -= set(vars(importlib.import_module(mirror)))
    listed = textwrap.wrap(" ".join(f'"{name}",' for name in sorted(names)), 96)
    body = textwrap.indent("\n".join(listed), "    ")
    return path, f"from {peer} import *\n\n__all__ = [\n{body}\n]  # fmt: skip\n"


def native_table():
    path = ROOT / "doc" / "migrating.md"
    rows = [
        f"| `{peer}` | `{mirror}` | {', '.join(f'`{name}`' for name in peers.NATIVE[peer])} |\n"
        for peer in peers.NATIVE
        for mirror in peers.MIRRORS
        if peers.MIRRORS[mirror] == peer
    ]
    head = "| The peer | Its mirror | Native functions |\n| --- | --- | --- |\n"
    before, after = re.split(rf"{re.escape(head)}(?:\|.*\n)*", read(path))
    return path, before + head + "".join(rows) + after


def api_page():
    """The package's own names are grouped by hand; each other module has one section."""
    path = ROOT / "doc" / "api.rst"

    def section(found):
        module = importlib.import_module(found[2])
        names = [name for name in catalogue.native_names(module) if is_own(module, name)]
        return found[1] + "".join(f"   {name}\n" for name in names)

    pattern = r"(currentmodule:: (morphology3d\.\w+)\n\n.*\n.*\n.*\n\n)(?:   \w+\n)*"
    return path, re.sub(pattern, section, read(path))


def is_own(module, name):
    """Whether the name is documented in this module, and not as one of the package's."""
    return module is m3 or getattr(module, name) is not vars(m3).get(name)


def derived():
    """Return each file, with the text that it should have."""
    return dict([*(stub(*pair) for pair in peers.MIRRORS.items()), native_table(), api_page()])


if __name__ == "__main__":
    for file, text in derived().items():
        file.write_text(text, encoding="utf-8")
