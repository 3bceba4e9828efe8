"""One-dimensional integrals of piecewise cubics against Gaussians."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import groupby

import numpy as np
from scipy import special

from filtergrad.physics.em.kernels import CANCELLING, Real, chebyshev_polynomials, gauss_rule

TERMS = 4
"""Legendre polynomials on each cell: currents are cubic, and charges quadratic."""

# exp(−x²) is below 1e-7 from here on.
GAUSSIAN_REACH = 4.1
# So many Chebyshev nodes interpolate a Gaussian to 1e-7 or better over so many of its widths.
_NODES, _WIDTHS_SPANNED = np.array([22, 40, 72]), np.array([2.6, 8.5, 20.0])


def legendre(position: Real) -> Real:
    """The first four Legendre polynomials on [0, 1], along a new first axis."""
    values, y = np.empty((TERMS, *position.shape), position.dtype), 2 * position - 1
    square = y * y
    values[0], values[1] = 1, y
    np.subtract(1.5 * square, 0.5, out=values[2])
    np.multiply(2.5 * square - 1.5, y, out=values[3])
    return values


def gaussians(squares: Real, widths: Real) -> Real:
    """exp(−ρ²/σ²) for an array of ρ², with σ along a new first axis."""
    # NumPy's exp2 is twice as fast as its exp in double precision, and half as fast in single. The
    # floor keeps either, and what follows it, off the slow path for subnormal numbers.
    double = squares.dtype == float
    power, rate, floor = (np.exp2, np.log2(np.e), -144.0) if double else (np.exp, 1.0, -30.0)
    exponent = np.multiply.outer((-rate / widths**2).astype(squares.dtype), squares)
    return power(exponent.clip(floor, 0.0, out=exponent), out=exponent)


@cache
def _terms_rule(points: int) -> Real:
    nodes, weights = gauss_rule(points)
    return legendre(nodes) * weights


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
        return self.nodes[1:] - self.nodes[:-1]

    @cached_property
    def extent(self) -> float:
        return float(self.nodes[-1] - self.nodes[0])

    def quadrature(self, points: int) -> tuple[Real, Real]:
        """Positions (cell, point), and weights (cell, term, point) that integrate each term."""
        positions = self.nodes[:-1, None] + self.sizes[:, None] * gauss_rule(points)[0]
        return positions, self.sizes[:, None, None] * _terms_rule(points)

    @cached_property
    def moments(self) -> Real:
        """The integral of each term (rows) with each of Chebyshev's polynomials on the extent."""
        # Enough points for the polynomial's swings within the longest cell.
        points = int(min(8 + _NODES[-1] * np.sqrt(self.sizes.max() / self.extent) / 2, 52))
        unit = 2 * (self.quadrature(points)[0] - self.nodes[0]) / self.extent - 1
        values = chebyshev_polynomials(unit, _NODES[-1]).reshape(-1, points) @ _terms_rule(points).T
        return values.reshape(_NODES[-1], -1).T * np.repeat(self.sizes, TERMS)[:, None]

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
    alpha, beta, at_low, at_high = (
        sigma / half,
        offset / half,
        np.exp(-(low**2)),
        np.exp(-(high**2)),
    )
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
    close = widths[1:] < CANCELLING * widths[:-1]
    resolved = np.minimum(widths, widths[:-1][close].min(initial=np.inf))
    counts, start = nodes_needed(np.array([a.extent, b.extent]) / resolved[:, None]).tolist(), 0
    for (rows, columns), run in groupby(counts):
        stop = start + len(list(run))
        yield gaussians(
            (a.chebyshev_nodes(rows)[:, None] - b.chebyshev_nodes(columns)) ** 2, widths[start:stop]
        )
        start = stop


def on_nodes(moments: Real, count: int) -> Real:
    """Weights on ``count`` nodes that integrate a smooth function, from rows of `Cells.moments`."""
    return moments[:, :count] @ chebyshev_rule(count)[1]
