"""Small linear algebra without BLAS, which ends the process when it cannot get its buffer."""

import numpy as np

from morphology3d._engine.base.types import Array


def times(matrix: Array, vector: Array) -> Array:
    """Return ``matrix @ vector``."""
    return np.asarray(np.einsum("ij,j->i", matrix, vector))


def solve(matrix: Array, vector: Array) -> Array:
    """Return the x with ``matrix @ x == vector``, by Gauss-Jordan elimination."""
    system = np.column_stack([matrix, vector]).astype(float)
    for column in range(len(system)):
        pivot = column + np.abs(system[column:, column]).argmax()
        row = system[pivot] / system[pivot, column]
        system[pivot] = system[column]
        system -= np.outer(system[:, column], row)
        system[column] = row
    return system[:, -1]


def cofactors(rows: Array) -> Array:
    """Return a normal to each stack of n - 1 whole-numbered rows of length n, exactly."""
    count, _, n = rows.shape
    if n == 1:
        return np.ones((count, 1), rows.dtype)
    minors = (np.delete(rows, axis, 2) for axis in range(n))
    determinants = [(minor[:, 0] * cofactors(minor[:, 1:])).sum(axis=1) for minor in minors]
    return np.asarray(np.column_stack(determinants) * (-1) ** np.arange(n))
