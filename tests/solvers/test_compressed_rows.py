import numpy as np
import pytest

from gstruct.solvers.multi_response._compressed_rows import CompressedRows


@pytest.mark.parametrize("n", [5, 40, 250_000])
def test_residual_products_survive_compression(n):
    rng = np.random.default_rng(n)
    X, Y, coef = rng.standard_normal((n, 7)), rng.standard_normal((n, 3)), rng.random((3, 7))
    X[:, -1] = X[:, 0]
    rows, residuals = CompressedRows.of(X, Y), Y - X @ coef.T
    assert len(rows.spreads) == min(n, 6)
    np.testing.assert_allclose(rows.residual_products(coef), residuals.T @ residuals / n)
