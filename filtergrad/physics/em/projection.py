"""Each Gaussian's tables between a few columns of currents or charges."""

from collections.abc import Sequence

import numpy as np

from filtergrad.physics.em.integrals import cardinal, chebyshev_rule, gaussians, on_nodes
from filtergrad.physics.em.kernels import FAR, Real
from filtergrad.physics.em.system import AT_ONCE, CHARGE, System

# So many nodes, and so many more for each of its widths that they span, follow a Gaussian to 1e-6.
_NODES, _RATE = 12, 2.4
# The same for a Gaussian's Chebyshev series to end in rounding errors.
_TERMS, _TERM_RATE = 11, 4.0
_RUN = 4


def project(system: System, field: int, vectors: Real) -> Real:
    """Vᵀ⟨f, G f'⟩V for each Gaussian G on its own."""
    # The charges of a loop of current cancel, and need every digit; the currents do not.
    kind, rank = np.float64 if field == CHARGE else np.float32, vectors.shape[1]
    grids = [
        part.on_grid(field, vectors[system.span(field, index)].astype(kind))
        for index, part in enumerate(system.parts)
    ]
    near = max(len(system.widths) - FAR - 1, 0)
    result = np.zeros((len(system.widths), rank, rank))
    for pair in system.pairs:
        if (first := pair.gaussians.start) < near:
            x, y = (_rounded(each[: near - first], kind) for each in system.tables(pair, field))
            block = sandwich(grids[pair.first], x, y, grids[pair.second])
            # The sum is made symmetric below.
            result[first:near] += block if pair.first == pair.second else 2 * block
    result[near:] = _widest(system, field, vectors, system.widths[near:])
    return (result + result.swapaxes(1, 2)) / 2


def point_sources(
    system: System, field: int, vectors: Real, counts: Sequence[int] | np.ndarray
) -> tuple[list[Real], Real]:
    """Points along x and y, and sources (x, y, column) on their grid, for smooth kernels.

    The points are so many of Chebyshev's across the copper's box.
    """
    middle, half = system.bounds.mean(axis=1), np.diff(system.bounds)[:, 0] / 2
    along_x, along_y = [], []
    for index, part in enumerate(system.parts):
        spread = []
        for axis, (own, kind) in enumerate(zip(part.axes, part.kinds(field), strict=True)):
            nodes = (own.cells.chebyshev_nodes(counts[axis]) - middle[axis]) / half[axis]
            weights = on_nodes(own.moments[kind], counts[axis])
            spread.append(weights @ cardinal(counts[axis], nodes))
        along_x.append(spread[0])
        along_y.append(spread[1].T @ part.on_grid(field, vectors[system.span(field, index)]))
    points = [middle[i] + half[i] * chebyshev_rule(counts[i])[0] for i in (0, 1)]
    return points, np.tensordot(np.concatenate(along_x).T, np.concatenate(along_y), 1)


def _widest(system: System, field: int, vectors: Real, widths: Real) -> Real:
    """These reach from every conductor to every other, so all are taken at once.

    They share their nodes, so that their errors cancel as their weights do.
    """
    spanned = np.diff(system.bounds) / widths
    counts = _NODES + (_RATE * spanned[:, 0]).astype(int)
    axes, sources = point_sources(system, field, vectors, counts)
    analyses = [chebyshev_rule(count)[1] for count in counts]
    x, y = (
        analysis @ gaussians((at[:, None] - at) ** 2, widths) @ analysis.T
        for analysis, at in zip(analyses, axes, strict=True)
    )
    syntheses = [(each / (each**2).sum(axis=1, keepdims=True)) for each in analyses]
    moments, found = syntheses[1] @ np.tensordot(syntheses[0], sources, 1), []
    for start in range(0, len(widths), _RUN):
        a, b = (slice(_TERMS + int(_TERM_RATE * each)) for each in spanned[:, start])
        own, run = np.ascontiguousarray(moments[a, b]), slice(start, start + _RUN)
        found.append(sandwich(own, x[run, a, a], y[run, b, b], own))
    return np.concatenate(found)


def _rounded(table: Real, kind: type) -> Real:
    """In the given precision, without the entries that would make subnormal, slow products."""
    return np.where(np.abs(table) > 1e-15, table, 0).astype(kind)


def sandwich(left: Real, x: Real, y: Real, right: Real) -> Real:
    """leftᵀ (x ⊗ y) right for each Gaussian, where those are grids shaped (x, y, column)."""
    rank = left.shape[-1]
    result = np.zeros((len(x), rank, rank))
    if left.size and right.size:
        step = max(AT_ONCE // (len(left) * right[0].size), 1)
        rows = left.transpose(2, 0, 1).reshape(-1, left.shape[1])
        for part in (slice(at, at + step) for at in range(0, len(x), step)):
            # Both halves are over the x of the left and the y of the right.
            through_x = x[part].reshape(-1, len(right)) @ right.reshape(len(right), -1)
            through_y = (rows @ y[part]).reshape(len(y[part]), rank, -1)
            result[part] = through_y @ through_x.reshape(len(through_y), -1, rank)
    return result
