"""The flat kernels refuse arrays that are not what their other arguments say."""

import numpy as np
import pytest

import morphology3d as m3
from morphology3d._engine.footprints.footprint import from_array
from morphology3d._engine.local import flat, keys
from morphology3d._engine.local.chords import chord_program
from morphology3d._engine.local.problem import Step
from morphology3d._kernels.local import chords, distance_ball, lines, surface_propagation

IMAGE = np.ones((8, 9, 10), np.uint8)
BALL = from_array(m3.ellipsoid(2).astype(bool), (2, 2, 2))
CODE = chord_program.along_rows(BALL.runs, (1,))
CODING = keys.coding(IMAGE.dtype, Step.constant(BALL, True, 0))
BITS = np.full(16, 3, np.uint64)


def whole(*values):
    return np.array(values, np.int64)


def changed(array, index, value):
    array = array.copy()
    array[index] = value
    return array


def check_refusals(function, good, changes):
    """The good arguments pass, and each change of them is refused."""
    function(*good.values())
    for name, value in changes:
        with pytest.raises((TypeError, ValueError)):
            function(*{**good, name: value}.values())


ROWS = {"image": IMAGE, "out": IMAGE.copy(), "coding": CODING}
BAD_ROWS = [
    ("image", IMAGE.astype(float)),
    ("image", IMAGE[0]),
    ("image", IMAGE[:0]),
    ("out", IMAGE.astype(np.uint16)),
    ("out", IMAGE.astype(np.int8)),
    ("out", IMAGE[0].copy()),
    ("out", np.broadcast_to(IMAGE, IMAGE.shape)),
    ("coding", CODING._replace(width=8, fill=bytes(8))),
    ("coding", CODING._replace(width=3, fill=bytes(3))),
    ("coding", CODING._replace(fill=b"")),
    ("coding", CODING._replace(modes=(0, 0))),
    ("coding", CODING._replace(modes=(0, 0, 5))),
    ("coding", CODING._replace(modes=(0,) * 99)),
]


@pytest.mark.parametrize("method", ["chords", "lines"])
def test_an_image_wider_than_its_result(method):
    """So it is for a Dask chunk that is not of the dtype declared."""
    steps = [Step.constant(from_array(np.ones((3, 3, 3), bool), (1, 1, 1)), True, 0)]
    with pytest.raises(TypeError, match="float64 and uint8"):
        flat.run(IMAGE * 7.0, steps=steps, out=IMAGE.copy(), method=method, workers=1)


def test_chords_code():
    good = {"code": CODE, "ndim": 3, "axes": (0, 1, 2), "start": BALL.start, "sides": BALL.shape}
    codes = [
        *[{"sources": changed(CODE.sources, (-1, i), n)} for i in range(3) for n in (-99, 99)],
        *[{"tables": changed(CODE.tables, (0, i), n)} for i in range(3) for n in (-1, 99)],
        *[{"slices": changed(CODE.slices, (0, i), n)} for i in range(3) for n in (-1, 99)],
        {"sources": CODE.sources[:-1]},
        {"sources": CODE.sources.astype(np.int16)},
        {"delays": CODE.delays + 1},
        {"levels": np.ones(1, np.intp)},
        {"inset": 32},
    ]
    changes = [("axes", (0, 1, 1)), ("ndim", 4), ("start", (0,)), ("sides", (5, 2, 5))]
    changes += [("code", CODE._replace(**fields)) for fields in codes]
    check_refusals(chords.Program, {**good, "skips": True}, changes)


def test_chords_run():
    program = chords.Program(CODE, 3, (0, 1, 2), BALL.start, BALL.shape, True)
    changes = [("out", IMAGE[1:].copy()), ("threads", 0), ("tile", (1, 0, 1)), ("tile", (9, 1, 1))]
    good = {**ROWS, "slowdown": 1, "threads": 1, "tile": None}
    check_refusals(program.run, good, BAD_ROWS + changes)


def test_lines():
    geometry, strides = np.array([0, 8, 10, 2, 2, 0, 12], np.intp), np.array([[12, 3]], np.intp)
    good = {"origin": np.zeros(3, np.intp), "geometry": geometry, "lines": strides}
    changes = [("origin", np.zeros(2, np.intp)), ("geometry", geometry[:-1])]
    changes += [("geometry", changed(geometry, i, n)) for i in range(7) for n in (-2, 2**61)]
    changes += [("lines", changed(strides, (0, i), n)) for i in range(2) for n in (-1, 14)]
    changes += [("scratch", keys.scratch(1, 64)), ("scratch", keys.scratch(0, 1024))]
    good["scratch"] = keys.scratch(1, 1024)
    check_refusals(lines.sweep, {**ROWS, **good}, BAD_ROWS + changes)


def test_distance_ball():
    lags, reaches = np.zeros((4, 5), np.uint8), [("reach", -1), ("reach", 255), ("threads", 0)]
    good = {"squares": np.ones(20), "lags": lags.ravel(), "reach": 3, "weight": 1, "limit": 9}
    changes = [("lags", lags[0]), ("lags", np.zeros(20)), ("weight", 0)]
    check_refusals(distance_ball.measure, {**good, "threads": 1}, changes + reaches)
    good = {"lags": lags, "out": lags.copy(), "reach": 3, "inside": 1, "wraps": 0, "threads": 1}
    changes = [("out", lags[1:].copy()), ("out", lags[:, 1:].copy()), ("out", lags * 1.0)]
    check_refusals(distance_ball.cover, good, changes + reaches)


def test_propagate():
    good = {"bits": BITS, "stride": 1, "out": BITS.copy(), "threads": 1}
    check_refusals(
        surface_propagation.erode_along, good, [("out", BITS[1:].copy()), ("threads", 0)]
    )
    good = {"bits": BITS, "places": whole(0, 2**40), "step": 1, "out": BITS[:2].copy()}
    check_refusals(surface_propagation.face, good, [("out", BITS[:1].copy())])

    good = {"points": whole(1, 70), "places": whole(0, 1), "patterns": BITS[:2]}
    good |= {"canvas": BITS.copy(), "origin": 0, "tile_words": 4, "threads": 1}
    changes = [(name, bad) for name in ("points", "places") for bad in (whole(), whole(900, 1))]
    check_refusals(
        surface_propagation.stamp, good, [*changes, ("patterns", BITS[:1]), ("tile_words", 0)]
    )

    good = {"slab_words": 8, "steps": whole(0, 1), "preferred": 1, "bounds": whole(0, 16, 32)}
    good |= {"voxels": np.empty(32, np.int64), "threads": 1}
    changes = [("bounds", bad) for bad in (whole(), whole(0, 15, 32), whole(0, 16, 32, 33))]
    changes += [("voxels", np.empty(31, np.int64)), ("preferred", 3), ("slab_words", 0)]
    check_refusals(lambda *rest: surface_propagation.track(BITS.copy(), *rest), good, changes)

    octets = BITS.view(np.uint8)
    good = {"reached": octets.copy(), "free": ~octets, "distances": whole(-(10**9), 1), "times": 2}
    check_refusals(
        surface_propagation.grow, good, [("free", ~octets[:64]), ("reached", octets[1:].copy())]
    )
