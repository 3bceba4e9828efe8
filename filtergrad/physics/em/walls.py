"""The layer that is as thick as the copper, and lies between its side walls.

The Green's functions give that layer one potential at every height. This module has what real
copper adds to that near a wall, where the field bends around the corners and a cover coats them.
`beside` has what it adds further off. The constants are fitted to 1,184 cross-sections of single
and coupled strips, with copper up to 0.55 and covers up to 2 heights thick. Lengths are in
substrate heights.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Permittivity = Any
"""A number, complex if the material is lossy, or an array of them with one for each frequency."""


class Walls(NamedTuple):
    """Copper of some thickness on a board, under a coat that follows its outline.

    Attributes:
        cover: The coat's thickness: zero for none, and infinite if it fills all above the board.
    """

    thickness: float
    cover: float
    board: Permittivity
    coat: Permittivity

    @property
    def exposure(self) -> float:
        """How far the copper stands out of the coat, from 0 to 1."""
        return self.thickness / (self.thickness + self.cover) if self.cover else 1.0

    def magnetic(self, k: NDArray) -> Any:
        """The layer's thickness, as currents of wavenumber ``k`` feel it."""
        return self.thickness and self.thickness * self._kept(k, 0.0)

    def electric(self, k: NDArray) -> Any:
        """The same for charges, times the layer's permittivity."""
        return self.thickness and self.thickness * self._filling(k) * self._kept(k, self._contrast)

    @property
    def reluctance(self) -> float:
        """The layer's thickness, as the flux that passes through it beside the copper feels it."""
        return self.thickness / (1 + 0.371 * self.thickness)

    @property
    def elastance(self) -> Any:
        """The same for the electric flux, over the layer's permittivity."""
        # A coat stands higher on the copper than beside it, which adds to the step.
        raised = np.tanh(self.cover) * self.exposure / (1 + 0.7 * self.thickness)
        step = 1 + 5.03 * raised * np.tanh(2 * (self.coat - 1))
        permittivity = 1 + (self.coat - 1) * np.tanh(self.cover / 2) ** 2
        return self.reluctance * (1 + 1.125 * self._contrast) * step / permittivity

    def crowding(self, gap: float) -> Any:
        """The potential that `gaps` adds across a gap, for a unit of charge on a unit of length.

        It is greatest where the two walls' coats just meet, and ends at fifteen coats.
        """
        if self.cover in (0, np.inf):
            return 0.0
        opening = np.log(gap / (2 * self.cover))
        near, bare = max(1 - abs(opening) / 2, 0) ** 2, self.exposure
        dense = (self.board - 1) / (self.board + 1)
        open_part = (0.629 - 11.08 * bare**2 * max(opening, 0) * near) / (self.board + self.coat)
        deep = 0.431 * np.tanh(self.thickness / gap) * (1 - bare)
        return (1 - 1 / self.coat) * bare * near**2 * (0.21 * dense + open_part - deep)

    @property
    def _contrast(self) -> Any:
        """Between the board and what lies at the foot of a wall."""
        above = self.coat - (self.coat - 1) * self.exposure**3
        return (self.board - above) / (self.board + above)

    def _kept(self, k: NDArray, contrast: Any) -> NDArray:
        """The share of the layer's energy that is left once the field rounds the corners."""
        x = k * self.thickness
        return 1 - (0.203 + 1.57 * contrast**2) * x / (1 + 1.249 * x) ** 2

    def _filling(self, k: NDArray) -> Any:
        """Air for fields that vary slowly beside the coat's thickness, else the coat."""
        if self.cover in (0, np.inf):
            return self.coat if self.cover else 1.0
        bare, dense = self.exposure, (self.board - 1) / (self.board + 1)
        x = (1.07 - 0.179 * bare) * self.cover * self.coat**-0.2 * k
        shape = 1 + x * (4.06 * bare + 1.392 * dense - 3.068 - (5.291 * bare - 0.381) * x)
        return self.coat - (self.coat - 1) * shape * np.exp(-x * x)
