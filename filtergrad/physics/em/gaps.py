"""Gaps that a coat nearly closes.

A gap's capacitance rises steeply until the coats of its two walls meet. The Green's functions are
too smooth to follow that, so each such pair of conductors gets one more Gaussian in G_φ, about as
wide as its gap. `Walls.crowding` gives its strength. Lengths are in substrate heights.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from filtergrad.physics.em.basis import Axis
from filtergrad.physics.em.kernels import Complex, Real
from filtergrad.physics.em.narrow import narrow_table, narrow_terms, narrow_tested
from filtergrad.physics.em.projection import sandwich
from filtergrad.physics.em.stack import Stack
from filtergrad.physics.em.system import CHARGE, System

# The Gaussian's width in gaps, for which its strength was fitted.
_WIDTH = 0.7


class Gaps:
    """Columns of charges, and how much of them face each other across each crowded gap."""

    def __init__(self, system: System, charges: Real, stacks: Sequence[Stack]) -> None:
        """It serves the given boards."""
        self._tables: list[tuple[float, Real]] = []
        covered = [each.walls for each in stacks if each.cover and each.thickness]
        for pair in combinations(range(len(system.parts) if covered else 0), 2):
            here, there = (system.parts[index] for index in pair)
            gap = here.conductor.distance(there.conductor)
            if gap and any(walls.crowding(gap) for walls in covered):
                x, y = (
                    _table(a, b, _WIDTH * gap) for a, b in zip(here.axes, there.axes, strict=True)
                )
                left, right = (
                    system.parts[index].on_grid(CHARGE, charges[system.span(CHARGE, index)])
                    for index in pair
                )
                table = sandwich(left, x, y, right)[0] / (np.sqrt(np.pi) * _WIDTH * gap)
                self._tables.append((gap, table + table.T))

    def energies(self, stack: Stack) -> Complex | float:
        """What to add to ⟨q, G_φ q⟩ between the columns, at each of the stack's frequencies."""
        walls = stack.walls
        return sum(np.multiply.outer(walls.crowding(gap), table) for gap, table in self._tables)


def _table(a: Axis, b: Axis, width: float) -> Real:
    """One Gaussian's, between the profiles of two axes."""
    terms = narrow_terms(a.cells, b.cells, np.array([width]))
    return narrow_table(
        narrow_tested(a.functions[:, a.profiles], terms), b.functions[:, b.profiles]
    )
