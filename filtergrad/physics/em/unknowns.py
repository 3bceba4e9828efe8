"""The unknown currents and charges of one conductor: products of an x and a y function."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from filtergrad.physics.em.basis import Axis
from filtergrad.physics.em.conductors import Conductor
from filtergrad.physics.em.integrals import TERMS
from filtergrad.physics.em.kernels import Real
from filtergrad.physics.em.posts import wall_products
from filtergrad.physics.em.resolution import Resolution
from filtergrad.physics.em.symmetry import Reflection

# A product that came in all at once would make the answer jump as a dimension varies. It fades in
# while its share of the energy grows from the tolerance to this multiple of it.
_FADE, _STIFFNESS = 2.5, 0.2

Products = tuple[np.ndarray, np.ndarray]
"""For each unknown, the index of its x function and of its y function."""


@dataclass(frozen=True, eq=False)
class Unknowns:
    """One conductor's x currents, y currents and charges.

    Attributes:
        products: Those of the x currents, the y currents and the charges.
        divergence: For the x and the y currents, rows of a charge, a current that leaves it, and
            how much.
        inflow: The current (columns) that each unknown draws from each port of the layout.
        penalty: The share of its own energy that is added to each charge, to fade it in.
        posts: The current density of each via's walls (columns), in terms of the charges.
    """

    conductor: Conductor
    axes: tuple[Axis, Axis]
    products: tuple[Products, Products, Products]
    divergence: tuple[np.ndarray, np.ndarray]
    inflow: Real
    penalty: Real
    posts: Real

    def kinds(self, field: int) -> tuple[slice, slice]:
        """Which of each axis's functions a field is made of."""
        x, y = self.axes
        return (x.flows if field == 0 else x.profiles), (y.flows if field == 1 else y.profiles)

    def on_grid(self, field: int, values: np.ndarray) -> np.ndarray:
        """Spread columns of one field's coefficients over (x function, y function, column)."""
        grid = np.zeros((*self._shape(field), values.shape[1]), values.dtype)
        grid[self.products[field]] = values
        return grid

    def reflections(self, flips: tuple[bool, bool]) -> list[Reflection]:
        """For each axis, from its functions to those of the conductor's image."""
        return [
            axis.reflection if flip else Reflection.identity(axis.functions.shape[1])
            for axis, flip in zip(self.axes, flips, strict=True)
        ]

    def reflection(self, field: int, image: "Unknowns", flips: tuple[bool, bool]) -> Reflection:
        """From one field's unknowns to those of the conductor's image."""
        places, sign = [], np.ones(len(self.products[field][0]))
        for each, kind, own in zip(
            self.reflections(flips), self.kinds(field), self.products[field], strict=True
        ):
            places.append(each.index_of[kind][own] - kind.start)
            sign *= each.sign[kind][own]
        numbers = np.zeros(self._shape(field), int)
        numbers[image.products[field]] = np.arange(len(sign))
        return Reflection(numbers[tuple(places)], sign)

    def _shape(self, field: int) -> list[int]:
        return [each.slope.shape[int(field == axis)] for axis, each in enumerate(self.axes)]

    def charge_moments(self, weight: Callable[[Real, Real], Real]) -> Real:
        """∫ weight(x, y) ρ dA for each charge unknown."""
        points, projections = [], []
        for axis in self.axes:
            positions, weights = axis.cells.quadrature(3)
            profiles = axis.functions[:, axis.profiles].reshape(len(positions), TERMS, -1)
            points.append(positions.ravel())
            projections.append((weights.swapaxes(1, 2) @ profiles).reshape(positions.size, -1))
        values = weight(points[0][:, None], points[1][None, :])
        return (projections[0].T @ values @ projections[1])[self.products[2]]

    def wall_power(self, field: int, values: Real, cells: int) -> Real:
        """∮ I_i I_j along the outer edges, where I is a column's current in the side wall."""
        grid = self.on_grid(field, values)
        grid = grid.swapaxes(0, 1) if field else grid
        along, across = self.axes[field], self.axes[1 - field]
        mass = np.sqrt(along.cells.sizes[:, None] / (2 * np.arange(TERMS) + 1)).ravel()
        flows = along.functions[:, along.flows] * mass[:, None]
        steps = np.diff(self.conductor.along(field).astype(int), axis=1, prepend=0, append=0)
        power = np.zeros((values.shape[1],) * 2)
        for interval, line in zip(*np.nonzero(steps), strict=True):
            wall = across.first_cell[line] + np.arange(cells) - cells * (steps[interval, line] < 0)
            in_wall = across.cells.sizes[wall] @ across.functions[TERMS * wall, across.profiles]
            rows = slice(*(TERMS * along.first_cell[interval : interval + 2]))
            current = flows[rows] @ (in_wall @ grid)
            power += current.T @ current
        return power


def number_unknowns(
    conductor: Conductor, axes: tuple[Axis, Axis], ports: int, resolution: Resolution
) -> Unknowns:
    """Keep the products that lie on copper and are expected to carry energy."""
    x, y = axes
    worth = np.minimum(
        np.minimum.outer(x.share, y.share) / resolution.tolerance,
        np.outer(x.share, y.share) / resolution.product_tolerance,
    )
    charged = conductor.covered[np.ix_(x.interval, y.interval)] & (worth > 1)
    faded = np.log(np.minimum(worth[charged], _FADE)) / np.log(_FADE)
    charge_index = np.cumsum(charged).reshape(charged.shape) - 1
    products, divergences, inflows = [], [], []
    for field, (along, across) in enumerate([(x, y), (y, x)]):
        present, index = (charged.T, charge_index.T) if field else (charged, charge_index)
        # A current exists where every charge that it leaves does.
        allowed = (along.slope != 0).T.astype(int) @ ~present == 0
        allowed[len(along.blocks) - 1 : len(along.rooftops)] = False
        drawn = np.zeros((*allowed.shape, ports))
        for port in conductor.terminals:
            if port.axis == field:
                half = along.rooftops.index((port.line, port.sign))
                spanned = (port.span.start <= across.interval) & (across.interval < port.span.stop)
                allowed[half] |= spanned
                drawn[half, spanned & across.leading, port.index] = port.sign
        flow, profile = np.nonzero(allowed)
        row, column = np.nonzero(along.slope[:, flow])
        amounts = along.slope[row, flow[column]].astype(int)
        divergences.append(np.array([index[row, profile[column]], column, amounts]))
        inflows.append(drawn[flow, profile])
        products.append((profile, flow) if field else (flow, profile))
    charges = np.nonzero(charged)
    penalty = _STIFFNESS * (1 - faded) ** 2 / (faded + 1e-3) ** 2
    walls = np.zeros((len(penalty), 0))
    if conductor.vias:
        walls = wall_products(*(axes[i].posts(conductor, i)[charges[i]] for i in (0, 1)))
    return Unknowns(
        conductor,
        axes,
        (products[0], products[1], (charges[0], charges[1])),
        (divergences[0], divergences[1]),
        np.concatenate(inflows),
        penalty,
        walls / (1 + penalty[:, None]),
    )
