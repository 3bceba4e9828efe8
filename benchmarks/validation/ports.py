"""The power that a lossless 50 Ω line loses between its two ports, which should be none."""

import numpy as np
from scipy.constants import c

from benchmarks.validation.tables import Table, panels, percent, save_plot
from filtergrad.physics.em.simulate import simulate
from filtergrad.physics.layouts.layout import Layout, Port
from filtergrad.physics.substrate import Substrate

# Each board, and the width of its 50 Ω line in mm.
_LINES = {
    "ε_r 2.2": (Substrate(2.2, 0.787e-3), 2.42),
    "ε_r 2.2, lid at three heights": (Substrate(2.2, 0.787e-3, lid_height=2.361e-3), 2.25),
    "ε_r 2.2, lid at ten heights": (Substrate(2.2, 0.787e-3, lid_height=7.87e-3), 2.42),
    "ε_r 4.4": (Substrate(4.4, 1.5e-3), 2.87),
    "ε_r 10.7": (Substrate(10.7, 0.635e-3), 0.57),
}
# In board heights, and the board's height in wavelengths of its dielectric.
_LENGTHS, _HEIGHTS = (12, 25, 50), np.linspace(0.01, 0.12, 441)
_USUAL = _HEIGHTS < 0.07001


def lost_power(board: Substrate, width: float, length: float, heights: np.ndarray) -> np.ndarray:
    """One less the squares of the singular values of S, shaped (height, mode)."""
    ports = Port(0, width / 2, width, "+x"), Port(length, width / 2, width, "-x")
    f = heights * c / (board.height * np.sqrt(board.eps_r))
    s = simulate(Layout(board, ((0, 0, length, width),), ports), f).s
    return 1 - np.linalg.svd(s, compute_uv=False) ** 2


def measure() -> Table:
    figure, axes = panels(1, 2.6)
    rows, data = [], {}
    for name, (board, width) in _LINES.items():
        lost = np.array(
            [lost_power(board, width * 1e-3, each * board.height, _HEIGHTS) for each in _LENGTHS]
        )
        # From one port, a symmetric line takes both modes equally.
        balance = lost.mean(axis=-1).max(axis=0)
        axes.plot(_HEIGHTS, 100 * balance, label=name)
        data[name] = balance.round(7).tolist()
        figures = balance[_USUAL].max(), balance.max()
        rows.append([name, *(percent(each).lstrip("+") for each in figures)])
    axes.set(xlabel="Height of the board, h·√ε_r/λ0", ylabel="Power lost, %")
    axes.legend()
    save_plot("ports", figure)
    header = ["Board", "Lost, to a height of 0.07", "Lost, to 0.12"]
    return Table(header, rows, {"heights": _HEIGHTS.round(5).tolist(), **data})
