"""Lines: boxes, zonohedra and other sums of lines, at a cost that does not grow with their size."""

from morphology3d._engine import keys, line_sums, sweeps
from morphology3d._engine.problem import Problem
from morphology3d._engine.types import Array


def cost(problem: Problem, budget: float) -> float | str:
    """Return the estimated seconds, or why lines cannot serve."""
    lines = line_sums.lines_of(problem.step.footprint)
    if lines is None:
        return "the footprint is no box, zonohedron or other sum of lines along axes and diagonals"
    return sweeps.cost(lines, problem.image.shape, keys.width(problem.image.dtype))


def run(problem: Problem, out: Array, workers: int | None) -> None:
    """Write the result to `out`."""
    lines = line_sums.lines_of(problem.step.footprint)
    assert lines is not None
    sweeps.run(problem.image, lines, problem.step, out, workers)
