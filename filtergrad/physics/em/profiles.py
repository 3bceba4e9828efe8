"""The few profiles that describe the charge between two grid lines of a conductor.

The static problem is solved for a family of plausible potentials, and the principal components of
those solutions become the profiles. They carry the edge singularity, the charge on thick copper's
walls and the pull of a close neighbour.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from filtergrad.physics.em.conductors import Conductor
from filtergrad.physics.em.integrals import TERMS, Cells
from filtergrad.physics.em.kernels import Real, gauss_rule
from filtergrad.physics.em.posts import post_densities, post_surroundings
from filtergrad.physics.em.resolution import Setting

CHARGE_TERMS = TERMS - 1
# The weight of the vias' currents among the snapshots. It leaves a quarter-wave resonator within
# about 0.005 % of the finest mesh's frequency.
_VIA_SHARE = 0.003
# In radians along an interval.
_LEAST_PHASE = 4.0
# The distances over which a conductor's own ends and corners disturb it, in strip widths.
_OWN_SCALES = np.repeat([0.004, 0.016, 0.06, 0.25, 1.0, 4.0, 16.0], 2)[:, None]


@dataclass(frozen=True)
class Interval:
    """What lies between two grid lines.

    Attributes:
        breadth: Of its copper, along the other axis.
        portion: Its share of the conductor.
        edges: The position and the distance of the other edges that it feels.
        symmetric: Whether the layout's mirror takes it to itself.
    """

    conductor: Conductor
    axis: int
    cells: Cells
    breadth: float
    portion: float
    edges: Real
    symmetric: bool


class Profiles(NamedTuple):
    """An interval's profiles. The first integrates to one, and the others to zero.

    Attributes:
        columns: Their coefficients, shaped (cell, term, profile).
        duals: Take a density's coefficients to the profiles' own, shaped likewise.
        share: Of the conductor's energy that each is expected to carry.
        parity: The sign that the layout's mirror gives to each.
    """

    columns: Real
    duals: Real
    share: Real
    parity: Real

    def mirrored(self) -> "Profiles":
        return self._replace(columns=_flipped(self.columns), duals=_flipped(self.duals))


def principal_profiles(interval: Interval, energy: Real, setting: Setting) -> Profiles:
    """``energy`` holds that of each of the setting's kernels, between the terms of its cells."""
    total, snapshots = _snapshots(interval, energy, setting.wavenumber)
    first = snapshots[:, :1]
    capacitance = 1 / (first.T @ energy[0] @ first).item()
    rest = snapshots - first * (total @ snapshots)
    values, vectors, parity = _components(energy[0], rest, interval.symmetric)
    share = values * capacitance * interval.portion
    kept = np.argsort(-share)[: np.count_nonzero(share > setting.resolution.tolerance)]
    others = vectors[:, kept]
    columns = np.hstack([first, (others - first * (total @ others)) / np.sqrt(capacitance)])
    # The profiles are orthogonal in energy, and each has that of the first.
    duals, shape = capacitance * energy[0] @ columns, (-1, CHARGE_TERMS, columns.shape[1])
    share, parity = (np.concatenate([[1.0], each[kept]]) for each in (share.clip(max=1), parity))
    return Profiles(columns.reshape(shape), duals.reshape(shape), share, parity)


def _flipped(coefficients: Real) -> Real:
    return coefficients[::-1] * (-1.0) ** np.arange(CHARGE_TERMS)[:, None]


def _components(energy: Real, snapshots: Real, symmetric: bool) -> tuple[Real, Real, Real]:
    """Each principal component's energy in the snapshots, its coefficients and its parity."""
    if not symmetric:
        root = np.linalg.cholesky(energy).T
        whitened = root @ snapshots
        values, vectors = np.linalg.eigh(whitened @ whitened.T)
        return values, lapack.dtrtrs(root, vectors)[0], np.ones(len(values))
    unit = np.eye(len(energy))
    flipped = _flipped(unit.reshape(-1, CHARGE_TERMS, len(unit))).reshape(unit.shape)
    found = []
    for sign in (1, -1):
        fold = (unit + sign * flipped)[:, : CHARGE_TERMS * ((len(unit) // CHARGE_TERMS + 1) // 2)]
        fold = fold[:, fold.any(axis=0)]
        fold /= np.linalg.norm(fold, axis=0)
        values, vectors, parity = _components(fold.T @ energy @ fold, fold.T @ snapshots, False)
        found.append((values, fold @ vectors, sign * parity))
    values, vectors, parity = map(np.hstack, zip(*found, strict=True))
    return values, vectors, parity


def _snapshots(interval: Interval, energy: Real, wavenumber: float) -> tuple[Real, Real]:
    """Each term's integral, and plausible densities (columns). The first is the unit charge."""
    cells, conductor, strip = interval.cells, interval.conductor, interval.conductor.narrowest
    positions, weights = cells.quadrature(6)

    def tested(functions: Real) -> Real:
        return (weights[:, :CHARGE_TERMS] @ functions).reshape(len(energy[0]), -1)

    potentials = _potentials(positions.ravel(), interval, wavenumber)
    loads = tested(potentials.T.reshape(*positions.shape, -1))
    total = loads[:, 0]
    snapshots = [each / (total @ each[:, 0]) for each in np.linalg.inv(energy) @ loads]
    mass = (cells.sizes[:, None] / (2 * np.arange(CHARGE_TERMS) + 1)).reshape(-1, 1)
    if len(conductor.lines[interval.axis]) > 2:
        # Where the copper goes on past a grid line, the density there is smooth, not singular.
        local = np.sqrt(strip / (strip + interval.breadth))
        smooth = np.hstack([local * loads[:, :3], loads[:, -len(_OWN_SCALES) :]])
        snapshots.append(smooth / mass / cells.extent)
    if conductor.vias:
        walls = np.zeros((len(total), len(conductor.vias), 3))
        walls[::CHARGE_TERMS] = post_densities(conductor, interval.axis, cells.nodes)
        around = tested(post_surroundings(conductor, interval.axis, positions))
        # A via's energy is a share of the whole conductor's, however long this interval is.
        length = min(cells.extent, strip) / (cells.extent * interval.portion)
        strength = np.sqrt(_VIA_SHARE * length / len(conductor.vias))
        snapshots += [strength * walls.reshape(len(total), -1), strength * around / mass]
    return total, np.hstack(snapshots)


def _potentials(x: Real, interval: Interval, wavenumber: float) -> Real:
    """Plausible potentials (rows) at their likely strength: one, waves, neighbours and its own."""
    low, high = interval.cells.nodes[0], interval.cells.nodes[-1]
    strip, phase = interval.conductor.narrowest, wavenumber * (x - (low + high) / 2)
    waves = np.array([np.sin(phase), np.cos(phase)])
    # Guided waves are longer than in the dielectric, and the band reaches down an octave. A long
    # line needs its longest waves too: profiles that held only part of one would resonate falsely.
    longest = min(0.3, _LEAST_PHASE / (wavenumber * (high - low)))
    nodes, weights = gauss_rule(6 + int(wavenumber * (high - low) / 2))
    phases = (1 - (1 - longest) * nodes[:, None]) * phase
    slower = np.array([np.sin(phases), np.cos(phases)]) * np.sqrt(weights[:, None])
    position, distance = interval.edges.T[..., None]
    strength, beyond = 0.1 / (1 + (distance / 1.2) ** 2), distance + strip + 1
    offset = (x - position) / np.array([distance, np.sqrt(distance * beyond), beyond])
    steps = strength * np.arctan(offset)
    neighbours = [steps, strength / (1 + offset**2), 2 * steps[-1] * waves[:, None]]
    local = 0.3 * np.sqrt(strip / (strip + interval.breadth))
    from_ends = np.array([x - low, high - x] * (len(_OWN_SCALES) // 2))
    own = np.minimum(_OWN_SCALES, 1 / _OWN_SCALES) ** 0.75 * local
    own = own * np.exp(-np.minimum(from_ends / (_OWN_SCALES * strip), 100))
    rows = [np.ones_like(x), 0.5 * waves, slower, *neighbours, own]
    return np.concatenate([each.reshape(-1, len(x)) for each in rows])
