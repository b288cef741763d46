"""Lines: boxes, zonohedra and other sums of lines, at a cost that does not grow with their size."""

from morphology3d._engine.base.types import Array
from morphology3d._engine.footprints import line_sums
from morphology3d._engine.footprints.line_sums import Line
from morphology3d._engine.local import keys
from morphology3d._engine.local.lines import sweeps
from morphology3d._engine.local.problem import Problem, Step, with_plain_border


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds, or why lines cannot serve."""
    if line_sums.lines_of(problem.step.footprint) is None:
        return "the footprint is no box, zonohedron or other sum of lines along axes and diagonals"
    image = problem.image
    return sweeps.plan(_simplified(problem)[0], image.shape, keys.width(image.dtype))[0]


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    sweeps.run(problem.image, *_simplified(problem), out, workers)


def _simplified(problem: Problem) -> tuple[tuple[Line, ...], Step]:
    """Return the lines and the step, cut down to what can matter on this image."""
    image, step = problem
    lines = line_sums.lines_of(step.footprint)
    assert lines is not None
    if not line_sums.is_box(lines):
        reach = step.footprint.derived(line_sums.cube_within, lines)
        if reach < max(image.shape):
            return lines, step
        # From any voxel that cube already sees the whole image, and the border too.
        step = step._replace(footprint=line_sums.box((-reach,) * 3, (reach + 1,) * 3))
    step = with_plain_border(Problem(image, step))
    sides = map(_shortest, step.footprint.start, step.footprint.stop, image.shape, step.modes)
    box = line_sums.box(*zip(*sides, strict=True))
    return box.lines, step._replace(footprint=box)


def _shortest(start: int, stop: int, size: int, mode: str) -> tuple[int, int]:
    """Return a range of offsets that sees the same values on an axis of `size` voxels."""
    if mode in ("constant", "nearest"):
        return min(max(start, -size), size), min(max(stop, 1 - size), size + 1)
    return start, min(stop, start + (size if mode == "wrap" else 2 * size))
