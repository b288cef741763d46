"""Every list of native functions agrees with the table of peers, and with what is exported."""

import importlib
import re

import catalogue
import derived_lists
from derived_lists import ROOT, read

import morphology3d as m3
from morphology3d._dropin import peers

MIRRORS = {importlib.import_module(ours): peer for ours, peer in peers.MIRRORS.items()}
PUBLIC = {
    f"{module.__name__}.{name}"
    for module in (*MIRRORS, m3.umbra, m3.lazy)
    for name in catalogue.native_names(module)
    if derived_lists.is_own(module, name)
}


def the_table():
    for mirror, peer in MIRRORS.items():
        exported, listed = set(catalogue.native_names(mirror)), set(peers.NATIVE[peer])
        for name in listed - exported:
            yield f"export {name} from {mirror.__name__}"
        for name in exported - listed:
            if derived_lists.is_own(mirror, name) and hasattr(importlib.import_module(peer), name):
                yield f"add {peer}.{name} to morphology3d/_dropin/peers.py"


def the_derived_lists():
    for path, text in derived_lists.derived().items():
        if read(path) != text:
            yield f"run tests/helpers/derived_lists.py, to rewrite {path.name}"


def the_api_page():
    listed, module = set(), None
    for line in read(ROOT / "doc" / "api.rst").splitlines():
        if line.startswith(".. currentmodule::"):
            module = line.split()[-1]
        elif re.fullmatch(r"   \w+", line):
            listed.add(f"{module}.{line.strip()}")
    yield from (f"add {name} to doc/api.rst" for name in PUBLIC - listed)
    yield from (f"take {name} out of doc/api.rst" for name in listed - PUBLIC)


def the_catalogue():
    known = {*catalogue.CALLS, *catalogue.LAZY_CALLS, *catalogue.NO_IMAGE}
    for name in {name.removeprefix("morphology3d.") for name in PUBLIC} - known:
        yield f"add a call of {name} to tests/helpers/catalogue.py"


def test_nothing_is_left_to_do():
    checks = (the_table, the_derived_lists, the_api_page, the_catalogue)
    assert sorted(step for check in checks for step in check()) == []


def test_a_new_line_in_the_table_asks_for_the_rest(monkeypatch):
    table = {**peers.NATIVE["skimage.filters"], "frangi": peers.C}
    monkeypatch.setitem(peers.NATIVE, "skimage.filters", table)
    assert [*the_table(), *the_derived_lists()] == [
        "export frangi from morphology3d.filters",
        "run tests/helpers/derived_lists.py, to rewrite migrating.md",
    ]
