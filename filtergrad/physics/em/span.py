"""A few currents that stand for all of a layout's, and the false resonances that they can hold."""

from typing import NamedTuple

import numpy as np

from filtergrad.physics.em.kernels import Real

# The least part of a further current that is worth a column of its own.
_LEAST_SIZE = 3e-3
# The kernels and the ports' loads move a resonance by less than this ratio of k².
_MARGIN = 1.2
# The solutions hold more than this of a resonance that they ring at.
_LEAST_NEEDED = 0.2


class Span(NamedTuple):
    """Columns of currents, in the lossless system k²L − P at the band's centre.

    Attributes:
        images: k²L times them.
        loads: The whole system times them.
        sizes: How much of each the solutions need.
    """

    currents: Real
    images: Real
    loads: Real
    sizes: Real

    def extended(self, currents: Real, images: Real, loads: Real, most: float = np.inf) -> "Span":
        """With the principal parts of further currents, none needed more than ``most``."""
        # These currents differ mostly in their charges, so they are weighed by their whole energy.
        own, new = np.stack([self.currents, self.images, self.loads]), [currents, images, loads]
        energies = 2 * self.images - self.loads
        rest = new - own @ np.linalg.solve(self.currents.T @ energies, energies.T @ currents)
        values, vectors = np.linalg.eigh(rest[0].T @ (2 * rest[1] - rest[2]))
        kept = values > _LEAST_SIZE**2
        sizes = np.sqrt(values[kept])
        currents, images, loads = np.concatenate([own, rest @ (vectors[:, kept] / sizes)], axis=2)
        return Span(currents, images, loads, np.append(self.sizes, sizes.clip(max=most)))

    def doubtful(self, low: float, high: float) -> tuple[Real, float]:
        """k²L times the resonances that may be false, and the most that any of them is needed.

        A current that mixes true resonances from below and above a band can itself resonate in it,
        as a narrow spike of loss. The solutions hardly need such a one. The band's ends are values
        of k² over the centre's.
        """
        whole = self.currents.T @ self.loads
        # On a thick board the kernels are far from static, and an energy may be negative.
        energies, axes = np.linalg.eigh(2 * self.currents.T @ self.images - whole)
        axes = axes[:, energies > 0] / np.sqrt(energies[energies > 0])
        values, vectors = np.linalg.eigh(axes.T @ whole @ axes)
        vectors = axes @ vectors
        # An eigenvalue is (1 − k²)/(1 + k²).
        most, least = (2 / (1 + each) - 1 for each in (low / _MARGIN, high * _MARGIN))
        needed = 1 / np.linalg.norm(vectors / self.sizes[:, None], axis=0)
        found = (least < values) & (values < most) & (needed < _LEAST_NEEDED)
        return self.images @ vectors[:, found], float(needed[found].max(initial=0))
