"""One-dimensional integrals of piecewise cubics against Gaussians."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import special

from filtergrad.physics.em.kernels import FAR, Real, gauss_rule

TERMS = 4
"""Legendre polynomials on each cell: currents are cubic, and charges quadratic."""

# exp(−x²) is below 1e-10 from here on.
GAUSSIAN_REACH = 4.8
# So many Chebyshev nodes interpolate a Gaussian to 1e-10 over so many of its widths.
_NODES, _WIDTHS_SPANNED = np.array([16, 24, 40, 60, 96]), np.array([0.9, 2.6, 6.5, 11.5, 20.0])
_PANEL_RATIO, _PANEL_POINTS = 4.0, 8
# Panels are taken this many at a time, so that their arrays stay in the processor's cache.
_PANELS_AT_ONCE = 400


def legendre(position: Real) -> Real:
    """The first four Legendre polynomials on [0, 1], along a new first axis."""
    values = np.empty((TERMS, *position.shape))
    values[0], values[1] = 1, 2 * position - 1
    values[2] = 1.5 * values[1] ** 2 - 0.5
    values[3] = values[1] * (values[2] * (5 / 3) - 2 / 3)
    return values


def gaussians(squares: Real, widths: Real) -> Real:
    """exp(−ρ²/σ²) for an array of ρ², with σ along a new first axis."""
    exponent = np.multiply.outer(-1 / widths**2, squares)
    # The floor keeps exp off its slow path for subnormal results.
    return np.exp(np.maximum(exponent, -100.0, out=exponent), out=exponent)


@cache
def chebyshev_rule(count: int) -> tuple[Real, Real]:
    """Chebyshev's nodes on [−1, 1], and the matrix from values there to a series' coefficients."""
    nodes = np.polynomial.chebyshev.chebpts1(count)
    analysis = np.cos(np.outer(np.arange(count), np.arccos(nodes))) * (2 / count)
    analysis[0] /= 2
    return nodes, analysis


def cardinal(count: int, x: np.ndarray) -> np.ndarray:
    """At ``x``, the polynomials (columns) that are one at one of those nodes, zero at the rest."""
    angles = np.arccos(x if np.iscomplexobj(x) else np.clip(x, -1, 1))
    return np.cos(np.multiply.outer(angles, np.arange(count))) @ chebyshev_rule(count)[1]


@dataclass(frozen=True, eq=False)
class Cells:
    """Adjoining cells along one axis; each carries P_0 … P_3, unscaled."""

    nodes: Real

    @cached_property
    def sizes(self) -> Real:
        return np.diff(self.nodes)

    @property
    def extent(self) -> float:
        return float(self.nodes[-1] - self.nodes[0])

    def quadrature(self, points: int) -> tuple[Real, Real]:
        """Positions (cell, point), and weights (cell, term, point) that integrate each term."""
        nodes, weights = gauss_rule(points)
        positions = self.nodes[:-1, None] + self.sizes[:, None] * nodes
        return positions, self.sizes[:, None, None] * (legendre(nodes) * weights)

    @cached_property
    def moments(self) -> Real:
        """The integral of each term (rows) with each of Chebyshev's polynomials on the extent."""
        # Enough points for the polynomial's swings within the longest cell.
        points = int(min(8 + _NODES[-1] * np.sqrt(self.sizes.max() / self.extent) / 2, 52))
        positions, weights = self.quadrature(points)
        unit = 2 * (positions - self.nodes[0]) / self.extent - 1
        values = np.polynomial.chebyshev.chebvander(unit, _NODES[-1] - 1)
        return (weights @ values).reshape(-1, _NODES[-1])

    def chebyshev_nodes(self, count: int) -> Real:
        return self.nodes[0] + self.extent * (chebyshev_rule(count)[0] + 1) / 2


def gaussians_at(points: Real, cells: Cells, widths: Real) -> Real:
    """∫ f(x) exp(−(x − point)²/σ²) for each term f, shaped (σ, point, term)."""
    table = np.empty((len(widths), len(points), len(cells.sizes), TERMS))
    short = cells.sizes < widths[0] / 2
    positions, weights = (each[short] for each in cells.quadrature(TERMS))
    values = gaussians((positions[:, None] - points[:, None]) ** 2, widths)
    table[:, :, short] = (values @ weights.swapaxes(1, 2)).swapaxes(1, 2)
    # On a longer cell, the moments of its own coordinate y = αu + β follow from one another.
    half, sigma = cells.sizes[~short] / 2, widths[:, None, None]
    offset = points[:, None] - (cells.nodes[:-1][~short] + half)
    low, high = ((-half - offset) / sigma).clip(-9, 9), ((half - offset) / sigma).clip(-9, 9)
    alpha, beta, at_low, at_high = sigma / half, offset / half, np.exp(-(low**2)), np.exp(-(high**2))
    flat = np.sqrt(np.pi) / 2 * (special.erf(high) - special.erf(low))
    first = beta * flat - alpha / 2 * (at_high - at_low)
    second = beta * first + alpha / 2 * (alpha * flat - at_high - at_low)
    third = beta * second + alpha / 2 * (2 * alpha * first - at_high + at_low)
    terms = flat, first, 1.5 * second - flat / 2, 2.5 * third - 1.5 * first
    table[:, :, ~short] = np.stack(terms, axis=-1) * sigma[..., None]
    return table.reshape(len(widths), len(points), -1)


def narrow_count(widths: Real, *cells: Cells) -> int:
    """How many of the Gaussians, ascending, are too narrow for `wide_kernels`."""
    return int(np.searchsorted(widths * _WIDTHS_SPANNED[-1], max(each.extent for each in cells)))


def nodes_needed(spanned: Real) -> np.ndarray:
    """How many nodes interpolate a Gaussian over so many of its widths."""
    return _NODES[np.searchsorted(_WIDTHS_SPANNED[:-1], spanned)]


def wide_kernels(a: Cells, b: Cells, widths: Real) -> Iterator[Real]:
    """The Gaussians between the `Cells.chebyshev_nodes` of two axes, in runs of one shape."""
    # The errors of those whose weights cancel must cancel too, so they share their nodes.
    resolved = np.minimum(widths, widths[-FAR:][0])
    counts = np.stack([nodes_needed(each.extent / resolved) for each in (a, b)])
    starts = np.flatnonzero(np.diff(counts, prepend=0).any(axis=0))
    for start, stop in zip(starts, [*starts[1:], None], strict=True):
        here, there = a.chebyshev_nodes(counts[0, start]), b.chebyshev_nodes(counts[1, start])
        yield gaussians((here[:, None] - there) ** 2, widths[start:stop])


def on_nodes(moments: Real, count: int) -> Real:
    """Weights on ``count`` nodes that integrate a smooth function, from rows of `Cells.moments`."""
    return moments[:, :count] @ chebyshev_rule(count)[1]


def wide_table(left: Real, kernels: Real, right: Real) -> Real:
    """∫∫ f(x) g(x') exp(−(x − x')²/σ²) shaped (σ, f, g), from the moments of f and of g."""
    return on_nodes(left, kernels.shape[1]) @ kernels @ on_nodes(right, kernels.shape[2]).T


def narrow_table(left: Real, terms: Real, right: Real) -> Real:
    """The same, from `narrow_terms` and the coefficients of f and g (columns)."""
    half = (left.T @ terms.reshape(len(terms), -1)).reshape(left.shape[1], *terms.shape[1:])
    return (right.T @ half).transpose(2, 0, 1)


def narrow_terms(a: Cells, b: Cells, widths: Real) -> Real:
    """The same integral for every pair of terms, shaped (term of a, term of b, σ).

    It is ∫ C(s) exp(−s²/σ²) ds, where the cross-correlation C of two terms is a polynomial on
    each of three pieces. Panels that shrink geometrically toward s = 0 serve every σ at once.
    """
    table = np.zeros((len(a.sizes), TERMS, len(b.sizes), TERMS, len(widths)))
    if len(widths):
        first, second, pair, low, high = _panels(a, b, widths)
        # Pairs of cells with equally many panels are summed in one product.
        counts = np.bincount(pair)
        order = np.argsort(counts[pair], kind="stable")
        rows, columns, counts = first[pair[order]], second[pair[order]], counts[pair[order]]
        shift, correlation = _correlations(a, b, rows, columns, low[order], high[order])
        start = 0
        while start < len(order):
            count = counts[start]
            stop = min(
                np.searchsorted(counts, count + 1), start + count * (_PANELS_AT_ONCE // count)
            )
            points, pairs = (
                slice(start * _PANEL_POINTS, stop * _PANEL_POINTS),
                (stop - start) // count,
            )
            kernel = gaussians(shift[points] ** 2, widths).reshape(len(widths), pairs, -1)
            products = correlation[:, points].reshape(TERMS**2, pairs, -1).swapaxes(0, 1)
            values = (products @ kernel.transpose(1, 2, 0)).reshape(pairs, TERMS, TERMS, -1)
            here, there = rows[start:stop:count], columns[start:stop:count]
            table[here, :, there] = values
            if a is b:
                table[there, :, here] = values.swapaxes(1, 2)
            start = stop
    return table.reshape(len(a.sizes) * TERMS, len(b.sizes) * TERMS, len(widths))


def _panels(a: Cells, b: Cells, widths: Real) -> tuple[np.ndarray, ...]:
    reach = GAUSSIAN_REACH * widths[-1]
    near = (a.nodes[:-1, None] - b.nodes[1:] < reach) & (b.nodes[:-1] - a.nodes[1:, None] < reach)
    first, second = np.nonzero(np.triu(near) if a is b else near)
    a0, a1, b0, b1 = a.nodes[first], a.nodes[first + 1], b.nodes[second], b.nodes[second + 1]
    kinks = np.clip(np.stack([a0 - b1, a0 - b0, a1 - b1, a1 - b0], axis=1), -reach, reach)
    steps = int(np.ceil(np.log(reach / widths[0]) / np.log(_PANEL_RATIO)))
    rungs = reach * _PANEL_RATIO ** -np.arange(1.0, steps + 1)
    ladder = np.clip(np.concatenate([-rungs, [0.0], rungs]), kinks[:, :1], kinks[:, 3:])
    breaks = np.sort(np.concatenate([kinks, ladder], axis=1), axis=1)
    pair, panel = np.nonzero(np.diff(breaks, axis=1) > 1e-6 * widths[0])
    return first, second, pair, breaks[pair, panel], breaks[pair, panel + 1]


def _correlations(
    a: Cells, b: Cells, first: np.ndarray, second: np.ndarray, low: Real, high: Real
) -> tuple[Real, Real]:
    """Gauss's points s on each panel, and C(s) times their weights, shaped (two terms, point)."""
    nodes, weights = gauss_rule(_PANEL_POINTS)
    inner_nodes, inner_weights = (each[:, None] for each in gauss_rule(TERMS))
    shift = (low[:, None] + (high - low)[:, None] * nodes).ravel()
    size_a, size_b, offset = (
        np.repeat(each, _PANEL_POINTS)
        for each in (a.sizes[first], b.sizes[second], b.nodes[second] - a.nodes[first])
    )
    offset += shift
    start = np.maximum(offset, 0)
    overlap = np.minimum(offset + size_b, size_a) - start
    measure = overlap * np.outer(high - low, weights).ravel()
    correlation = np.empty((TERMS, TERMS, len(shift)))
    step = _PANELS_AT_ONCE * _PANEL_POINTS
    for part in (slice(at, at + step) for at in range(0, len(shift), step)):
        x = start[part] + overlap[part] * inner_nodes
        here = legendre(x / size_a[part])
        here *= measure[part] * inner_weights
        there = legendre((x - offset[part]) / size_b[part])
        np.einsum("aqn,bqn->abn", here, there, out=correlation[..., part])
    return shift, correlation.reshape(TERMS**2, -1)
