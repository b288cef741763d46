"""Programs and pickles that name an import path of an earlier release keep working."""

import base64
import importlib
import json
import pickle
from pathlib import Path

import child
import numpy as np
import pytest

import morphology3d as m3

RELEASED = json.loads((Path(__file__).parents[1] / "data" / "released.json").read_text())


def unpickled(name):
    return pickle.loads(base64.b64decode(RELEASED["pickles"][name]))


@pytest.mark.parametrize("path", RELEASED["modules"])
def test_a_module_has_its_names(path):
    module, starred = importlib.import_module(path), {}
    exec(f"from {path} import *", starred)
    parent, _, child_name = path.rpartition(".")
    assert getattr(importlib.import_module(parent), child_name) is module
    for name, exported_by in RELEASED["modules"][path].items():
        found = pickle.loads(f"c{path}\n{name}\n.".encode())
        assert found is getattr(module, name)
        if exported_by:
            assert found is starred[name] is getattr(importlib.import_module(exported_by), name)


def test_an_old_path_as_the_first_import():
    code = "from morphology3d.crowding import remove_objects_by_distance as f; print(f.__name__)"
    assert child.python(code, prelude="") == "remove_objects_by_distance"


def test_old_paths_are_not_offered():
    assert not {"crowding", "trees", "builders"} & {*dir(m3), *m3.__all__}


def test_pickled_objects():
    image = np.pad(np.ones((2, 2), bool), 2)
    assert np.array_equal(unpickled("Surface").dilation(m3.disk(1)), m3.dilation(image, m3.disk(1)))
    assert unpickled("Granulometry").volumes.tolist() == [4, 0]
    assert unpickled("Plan").method == "chords"
    assert unpickled("VoxelClass") is m3.VoxelClass.EDGE
    assert unpickled("ZonohedronFit") == m3.fit_zonohedron(5)
    assert unpickled("a peer under accelerate")([0, 1, 0]).all()
    unpickled("Acceleration").undo()
