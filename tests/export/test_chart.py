import numpy as np
import pytest

import filtergrad as fg
from filtergrad.export.reports.chart import chart, decibels


def points_of(path):
    return np.array([pair.split(",") for pair in path[1:].split()], float)


@pytest.mark.parametrize("port", [1, 2])
def test_a_moving_line_has_fewer_points_and_lies_on_the_whole_one(port):
    matrix = fg.chebyshev(7, return_loss_db=20, f0=2e9, fbw=0.1)
    curve = decibels("", matrix.network(np.linspace(1.7e9, 2.3e9, 501)), port, 1)
    drawn = chart("", [curve], (1.7e9, 2.3e9), (-60, 0))
    whole, thin = points_of(drawn.lines[0][1]), points_of(drawn.line(curve))
    assert len(thin) < 0.7 * len(whole)
    starts, steps = thin[:-1], np.diff(thin, axis=0)
    along = ((whole[:, None] - starts) * steps).sum(axis=2) / (steps**2).sum(axis=1)
    nearest = starts + along.clip(0, 1)[..., None] * steps
    assert np.linalg.norm(whole[:, None] - nearest, axis=2).min(axis=1).max() < 0.1
