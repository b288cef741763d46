import cases
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from morphology3d._engine.base import algebra


@given(cases.generators, st.integers(1, 13))
def test_solve_undoes_times(rng, n):
    matrix, x = rng.permutation(np.eye(n) + rng.random((n, n)) / n), rng.normal(size=n)
    np.testing.assert_allclose(algebra.times(matrix, x), matrix @ x, atol=1e-12)
    np.testing.assert_allclose(algebra.solve(matrix, matrix @ x), x, atol=1e-9)


@given(cases.generators, st.integers(1, 5))
def test_cofactors_expand_the_determinant(rng, n):
    matrices = rng.integers(-9, 10, (4, n, n))
    expanded = (matrices[:, 0] * algebra.cofactors(matrices[:, 1:])).sum(axis=1)
    np.testing.assert_array_equal(expanded, np.rint(np.linalg.det(matrices)))
