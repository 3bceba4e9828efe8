"""The frequencies at which a wave between the lid and the ground begins to travel.

Endless planes ring there without bound, and no polynomial in frequency follows the kernels across.
So a band ends at each cutoff, and its kernels are taken from a little way off.
"""

import numpy as np
from scipy import constants

from filtergrad.physics.em.kernels import Real
from filtergrad.physics.em.stack import Stack
from filtergrad.physics.substrate import Substrate

# They are found to this share of their frequency. Only a lid too high to matter has more.
_STEP, _MOST = 1e-4, 8
# Ratios of frequencies: how far off the kernels are taken, and from how wide a band at least.
_CLEARANCE, _LEAST_BAND = 1.03, 1.2


def cutoffs(board: Substrate, low: float, high: float) -> Real:
    """Those between two frequencies, Hz."""
    if board.lid_height is None or high <= low:
        return np.zeros(0)
    grid = np.geomspace(low, high, int(np.log(high / low) / _STEP) + 2)
    k0 = 2 * np.pi * board.height / constants.c * grid
    return grid[Stack.of(board, high).cuts_on(k0)[:_MOST]]


def near_a_cutoff(board: Substrate, frequencies: Real) -> np.ndarray:
    """Whether each of some ascending frequencies is so near one that it is extrapolated to."""
    found = cutoffs(board, frequencies[0] / _CLEARANCE, frequencies[-1] * _CLEARANCE)
    return np.asarray((np.abs(np.log(frequencies[:, None] / found)) < np.log(_CLEARANCE)).any(1))


def clear_of_cutoffs(board: Substrate, low: float, high: float) -> tuple[float, float]:
    """The frequencies between which to take the kernels, for a band that may end near a cutoff."""
    below = cutoffs(board, low / _LEAST_BAND / _CLEARANCE, low * (1 + _STEP))
    above = cutoffs(board, high * (1 - _STEP), high * _LEAST_BAND * _CLEARANCE)
    least, most = _CLEARANCE * below.max(initial=0), above.min(initial=np.inf) / _CLEARANCE
    # A sweep's band is not divided, and what is fitted across a cutoff must not be extrapolated.
    if most < least * _CLEARANCE**2 or len(cutoffs(board, low * (1 + _STEP), high * (1 - _STEP))):
        return low, high
    if high > most:
        return max(min(low, most / _LEAST_BAND), least), most
    if low < least:
        return least, min(max(high, least * _LEAST_BAND), most)
    return low, high
