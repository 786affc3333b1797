import numpy as np
import pytest

from radcore.identify import mimo_pem
from radcore.identify.projection import _gauss_newton, solve


def test_the_gradient_is_that_of_the_loss():
    rng = np.random.default_rng(0)
    omega, poles = np.linspace(0.05, 1, 20), np.array([-0.2 + 0.3j, -0.3 + 0.8j, -0.5, -0.1 + 0.5j])
    data = rng.standard_normal((20, 2, 4)).view(complex)
    task = mimo_pem._task(omega, data, 1 + rng.random((20, 2)), poles, np.ones((4, 2), dtype=bool))
    paired = task.paired[task.owner]
    point = np.r_[poles, rng.standard_normal(16).view(complex)]
    direction = rng.standard_normal(24).view(complex)
    point, direction = (np.where(paired, z, z.real) for z in (point, direction))
    normal, pull = _gauss_newton(task, solve(task, point))
    slope = (solve(task, point + 1e-6 * direction).loss - solve(task, point - 1e-6 * direction).loss) / 2e-6
    assert -2 * pull @ direction.view(float) == pytest.approx(slope, rel=1e-4)
    assert np.linalg.eigvalsh(normal).min() > -1e-9 * normal.max()
