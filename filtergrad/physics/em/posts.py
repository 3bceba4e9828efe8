"""A via as a square tube from the ground to the strip, whose four walls carry a current each.

A wall's current is the same at every height. It is written in its conductor's charge functions,
so a via needs no grid line and leaves no stray charge. Lengths are in substrate heights.
"""

import numpy as np

from filtergrad.physics.em.conductors import Conductor
from filtergrad.physics.em.kernels import Real

WALLS = 4
# A wall's thickness, as a share of the tube's side. Such a tube has a geometric mean distance of
# 0.5434 sides, and so the inductance of a round barrel of that radius.
_WALL, _SIDE = 1 / 8, 0.5 / 0.5434
# The distances, in sides, over which a via's current spreads into the strip.
_SPREADS = np.array([0.2, 0.7, 2.5])


def _spans(conductor: Conductor, axis: int) -> Real:
    """Low and high end of the first wall, the second wall and the whole tube: (via, 3, 2)."""
    vias = np.reshape(conductor.vias, (-1, 3))
    ends = np.array([[0, _WALL], [1 - _WALL, 1], [0, 1]]) - 0.5
    return vias[:, axis, None, None] + _SIDE * vias[:, 2, None, None] * ends


def post_lines(conductor: Conductor, axis: int) -> Real:
    """The faces of the walls across ``axis``: ascending rows of position and half the side."""
    if not conductor.vias:
        return np.zeros((0, 2))
    spans = _spans(conductor, axis)
    halves = np.repeat(np.diff(spans[:, 2]) / 2, 4)
    return np.unique(np.stack([spans[:, :2].ravel(), halves], axis=1), axis=0)


def post_densities(conductor: Conductor, axis: int, nodes: Real) -> Real:
    """Unit currents on each of `_spans`, averaged over the cells: (cell, via, 3)."""
    spans = _spans(conductor, axis)
    passed = (nodes[:, None, None] - spans[..., 0]) / (spans[..., 1] - spans[..., 0])
    return np.diff(passed.clip(0, 1), axis=0) / np.diff(nodes)[:, None, None]


def post_surroundings(conductor: Conductor, axis: int, positions: Real) -> Real:
    """Densities that fall off to either side of each via, along a new last axis."""
    low, high = _spans(conductor, axis)[:, 2].T[..., None]
    x, scale = positions[..., None, None], (high - low) * _SPREADS
    shapes = [
        (beyond > 0) * np.exp(-np.abs(beyond) / scale) / (scale + high - low)
        for beyond in (low - x, x - high)
    ]
    return np.concatenate(shapes, axis=-1).reshape(*positions.shape, -1)


def wall_products(along_x: Real, along_y: Real) -> Real:
    """The four walls of each via (columns), from coefficients shaped (charge, via, 3)."""
    return (along_x[..., [0, 1, 2, 2]] * along_y[..., [2, 2, 0, 1]]).reshape(len(along_x), -1)


def wall_squares(conductors: list[Conductor]) -> Real:
    """The resistance of each wall, a quarter of its barrel, in squares."""
    diameters = np.array([via[2] for each in conductors for via in each.vias])
    return np.repeat(WALLS / (np.pi * diameters), WALLS)
