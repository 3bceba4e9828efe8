"""Each Gaussian's integrals between the functions of two axes."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import DTypeLike

from filtergrad.physics.em.kernels import Real
from filtergrad.physics.em.symmetry import Reflection

# A product of two smaller entries would be subnormal in single precision, and very slow.
_LEAST_SINGLE = 1e-15


@dataclass(frozen=True, eq=False)
class Tables:
    """∫∫ f(x) g(x') exp(−(x − x')²/σ²) shaped (σ, f, g), of the profiles and of the flows."""

    profiles: Real
    flows: Real
    _single: dict[bool, np.ndarray] = field(default_factory=dict)

    def of(self, flows: bool, kind: DTypeLike = float) -> Real:
        """The flows' or the profiles', in double or single precision."""
        table = self.flows if flows else self.profiles
        if kind != np.float32:
            return table
        if flows not in self._single:
            single = self._single[flows] = table.astype(np.float32)
            single *= np.abs(single) > _LEAST_SINGLE
        return self._single[flows]

    def of_widest(self, count: int) -> "Tables":
        if count == len(self.profiles):
            return self
        return Tables(self.profiles[-count:], self.flows[-count:])

    def transposed(self) -> "Tables":
        return Tables(self.profiles.swapaxes(1, 2), self.flows.swapaxes(1, 2))

    def reflected(self, rows: Reflection, columns: Reflection) -> "Tables":
        """Between the functions' images. Each reflection is of the profiles and then the flows."""
        (a, b), (c, d) = rows.split(self.profiles.shape[1]), columns.split(self.profiles.shape[2])
        return Tables(a.between(c, self.profiles), b.between(d, self.flows))
