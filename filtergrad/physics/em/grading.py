"""Cells between a conductor's grid lines, graded toward both ends and toward nearby edges."""

from itertools import pairwise

import numpy as np

from filtergrad.physics.em.conductors import Conductor
from filtergrad.physics.em.kernels import Real
from filtergrad.physics.em.posts import post_lines
from filtergrad.physics.em.resolution import Setting

# In substrate heights. An edge further off than this does not shape the charge.
_FELT, _DECIMALS = 12, 5
_STEPS = np.linspace(0, 1, 48)


def edges_near(conductor: Conductor, others: list[Conductor], axis: int) -> list[Real]:
    """For each interval, the position and the distance of the other edges that it feels."""
    lines, across = conductor.lines[axis], conductor.lines[1 - axis]
    edges = np.concatenate([each.edges[axis] for each in others])
    aside = np.maximum(edges[:, 1:2] - across[1:], across[:-1] - edges[:, 2:3]).clip(0)
    found = []
    for low, high, covered in zip(lines, lines[1:], conductor.along(axis), strict=False):
        beyond = np.maximum(low - edges[:, 0], edges[:, 0] - high).clip(0)
        distance = np.hypot(beyond, aside[:, covered].min(axis=1))
        felt = (distance > 0) & (distance < _FELT)
        pairs = zip(edges[felt, 0].tolist(), distance[felt].tolist(), strict=True)
        # Edges that differ only by rounding count once, or a saved layout would get another mesh.
        distinct = {(round(x, _DECIMALS), round(away, _DECIMALS)): (x, away) for x, away in pairs}
        found.append(np.reshape(sorted(distinct.values()), (-1, 2)))
    return found


def grade(conductor: Conductor, axis: int, near: list[Real], setting: Setting) -> list[Real]:
    """The cell boundaries of each interval."""
    lines, posts = conductor.lines[axis], post_lines(conductor, axis)
    return [
        _grade(low, high, edges, posts, setting)
        for low, high, edges in zip(lines, lines[1:], near, strict=False)
    ]


def _grade(low: float, high: float, edges: Real, posts: Real, setting: Setting) -> Real:
    grading, smallest = setting.resolution.grading, setting.edge_cell
    offsets = smallest / 20 * (20 * (high - low + smallest) / smallest) ** _STEPS
    edges = np.concatenate([edges, posts])
    centres = np.concatenate([[low, high], edges[:, 0]])
    x = (centres[:, None] + np.concatenate([-offsets, offsets])).ravel()
    x = np.concatenate([[low], np.sort(x[(low < x) & (x < high)]), [high]])
    end = np.minimum(x - low, high - x) + smallest / (grading - 1)
    size = np.minimum(np.log(grading) * end, setting.resolution.cell_phase / setting.wavenumber)
    if len(edges):
        squares = (x - edges[:, :1]) ** 2 + (edges[:, 1:] * (1 + edges[:, 1:] / 2)) ** 2
        size = np.minimum(size, 0.8 * np.log(grading) * np.sqrt(squares.min(axis=0)))
    count = np.concatenate([[0], np.cumsum((x[1:] - x[:-1]) * 2 / (size[1:] + size[:-1]))])
    # The faces of the vias' walls are cell boundaries, unless that would leave a sliver.
    faces = [low, *(at for at in posts[:, 0] if low < at < high - smallest)]
    fixed = [low, *(at for before, at in pairwise(faces) if at - before > smallest), high]
    steps = [np.zeros(1)]
    for start, stop in pairwise(np.interp(fixed, x, count)):
        cells = max(int(np.ceil(stop - start)), 2 if len(fixed) == 2 else 1)
        steps.append(stop - (stop - start) / cells * np.arange(cells)[::-1])
    return np.interp(np.concatenate(steps), count, x)
