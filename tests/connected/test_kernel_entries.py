"""The kernels of connected operators refuse arrays that are not what their other arguments say."""

import numpy as np
import pytest

from morphology3d._kernels.connected import (
    bitstrings,
    label_counts,
    labelling,
    reconstruction,
    remove_objects_by_distance,
)

SHAPE = (10, 10)
OCTETS = np.ones(400, np.uint8)
UNALIGNED = np.ones(401, np.uint8)[1:]


def words(*shape):
    return np.zeros(shape, np.uint64)


def indices(*values):
    return np.array(values, np.intp)


def assert_refuses(function, good, **changes):
    """The good arguments pass, and each of the listed values for one of them is refused."""
    function(*good.values())
    for name, values in changes.items():
        assert name in good
        for value in values:
            with pytest.raises((TypeError, ValueError)):
                function(*(good | {name: value}).values())


def forest():
    """Three runs, in three rows."""
    return labelling.Forest(SHAPE, np.array([1 << 50 | 1, 1, 0], np.uint64), words(2, 3), True, 1)


def test_bitstrings():
    good = {"voxels": OCTETS, "width": 4, "backgrounds": (0,), "bits": words(3), "shape": SHAPE}
    assert_refuses(
        bitstrings.pack,
        good | {"changes": words(2, 3), "threads": 1},
        voxels=[OCTETS[:0], OCTETS[1:], UNALIGNED, None],
        width=[0, 1, 5],
        backgrounds=[(0, 1, 2)],
        bits=[words(2), None],
        shape=[(200, 2), (10, 5, 2)],
        changes=[words(2, 2), None],
        threads=[0],
    )
    good = {"voxels": OCTETS, "width": 4, "bits": words(3), "fill": 0, "out": OCTETS.copy()}
    assert_refuses(bitstrings.mask, good | {"threads": 1}, bits=[words(2)], out=[OCTETS[4:].copy()])
    good = {"bits": words(3), "out": np.empty(100, np.uint8), "threads": 1}
    assert_refuses(bitstrings.unpack, good, bits=[words(1)])
    assert_refuses(bitstrings.invert, {"bits": words(3), "size": 100}, size=[-1, 192])


def test_making_a_forest():
    good = {"bits": words(3), "shape": SHAPE, "depths": [1, 99]}
    assert_refuses(labelling.set_rim, good, bits=[words(1)], shape=[(), (0, 5), (20, 20)])
    assert_refuses(
        labelling.Forest,
        {
            "shape": SHAPE,
            "bits": words(3),
            "changes": words(2, 3),
            "along_rows": True,
            "threads": 1,
        },
        threads=[0],
        shape=[(), (-10, -10), (2**40, 2**40), (20, 10)],
        bits=[words(2), ~words(3), np.array([0, 1 << 36, 0], np.uint64), None],
        changes=[words(1, 3), words(2, 2)],
    )
    assert_refuses(
        lambda *arguments: forest().join(*arguments),
        {"links": indices([0, 0, 0, -1, 0]), "values": OCTETS, "threads": 1},
        links=[indices([0, 0, 0, *steps]) for steps in ([1, 0], [0, 0], [-2, 0], [-1])],
        values=[OCTETS[:300], OCTETS[:50], UNALIGNED],
        threads=[0],
    )


def test_reading_a_forest():
    found, table, flags = forest(), indices(0, 0, 0), np.zeros(3, np.uint8)
    with pytest.raises(ValueError, match="join first"):
        found.measure(table)
    assert found.join(indices([0, 0, 0, -1, 0]), None, 1) == 3
    assert_refuses(found.measure, {"sizes": table}, sizes=[table[1:], flags])
    good = {"strides": indices(10, 1), "firsts": table}
    assert_refuses(found.locate, good, strides=[indices(1)], firsts=[table[1:]])
    good = {"seeds": words(3), "touched": flags}
    assert_refuses(found.touch, good, seeds=[words(1)], touched=[flags[1:]])
    good = {"chosen": flags, "out": words(3), "threads": 1}
    assert_refuses(found.select, good, chosen=[flags[1:]], out=[words(1)], threads=[0])
    labels, out = np.ones(3, np.int64), np.empty(100, np.int64)
    assert_refuses(
        found.paint,
        {"labels": labels, "out": out, "blank": False, "threads": 1},
        labels=[labels[1:], labels.astype(np.int32)],
        out=[out[1:], out.astype(np.int16)],
    )


def test_reconstruction():
    row = np.zeros(64 + 2 * 5, np.uint8)
    frame = {"work": row.copy(), "ceiling": row, "distances": indices(-5, 0), "margin": 5}
    bad = {
        "work": [row[1:].copy(), row.astype(np.uint16)],
        "distances": [indices(), indices(-5), indices(-6, 0)],
        "margin": [0, 6, 37],
    }
    assert_refuses(reconstruction.sweep, frame | {"threads": 1}, threads=[0], **bad)
    assert_refuses(
        reconstruction.finish,
        frame | {"queue_bytes": 4096},
        ceiling=[row + 1],
        **bad,
    )


def test_label_counts():
    good = {"labels": OCTETS, "limit": 9, "smallest": 1, "out": OCTETS.copy(), "threads": 1}
    assert_refuses(label_counts.keep_common, good, out=[OCTETS[1:].copy(), words(400)], threads=[0])


def test_remove_objects_by_distance():
    good = {"shape": indices(2, 5), "spacing": np.ones(2), "reach": {"distance": 1, "p_norm": 2}}
    good |= {"runs": indices([0, 1, 0], [5, 5, 1]), "row_runs": indices(0, 1, 2)}
    assert_refuses(
        remove_objects_by_distance.keep_apart,
        good | {"order": indices(0, 1), "kept": np.ones(2, np.uint8)},
        shape=[indices(3, 5), indices(2, 0), indices(2, 2), indices(5)],
        runs=[indices([0, 1], [5, 5]), indices([0, 1, 0], [5, 5, 2]), indices([0, 1, 0])],
        row_runs=[indices(0, 1), indices(0, 1, 3)],
        order=[indices(0, 2), indices(-1)],
        kept=[np.ones(1, np.uint8)],
    )
