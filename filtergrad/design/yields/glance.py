"""The yield and the spread of responses from a few boards, soon enough to follow a slider."""

from typing import NamedTuple

import numpy as np

from filtergrad.design.solution import Solution
from filtergrad.design.yields.estimate import asked_of
from filtergrad.design.yields.inspection import Inspection
from filtergrad.design.yields.population import even_quantiles
from filtergrad.design.yields.tolerances import Tolerances, deviations_at

_BOARDS, _SHOWN_BOARDS = 512, 128


class Boards(NamedTuple):
    """Boards that are spread evenly over the tolerances.

    Attributes:
        yield_share: Of 512, those that meet what was asked, from 0 to 1.
        frequencies: Within the surrogate's reach, Hz.
        reflection: |S11| of 128 of them, shaped (board, frequency).
        transmission: Their |S21|, likewise.
    """

    yield_share: float
    frequencies: np.ndarray
    reflection: np.ndarray
    transmission: np.ndarray


def glance(solution: Solution, tolerances: Tolerances) -> Boards:
    """As the candidates are ranked, in a fraction of the time of `estimate_yield`."""
    (low, high), f = solution.reach, solution.predicted.f[::2]
    f, wanted = f[(f >= low) & (f <= high)], solution.requirements or asked_of(solution)
    boards = deviations_at(tolerances, even_quantiles(_BOARDS))
    found = Inspection.of(solution, tolerances, wanted, degree=2)
    shown = found.population.magnitudes(boards[:_SHOWN_BOARDS], f)
    return Boards(found.inspected(boards).share(), f, *shown)
