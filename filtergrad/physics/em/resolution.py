"""How finely a layout is described, and what its basis adapts to."""

from dataclasses import dataclass

from filtergrad.physics.em.kernels import Real


@dataclass(frozen=True)
class Resolution:
    """How finely a layout is described.

    Attributes:
        tolerance: Share of a conductor's energy below which a function is left out.
        product_tolerance: The same for the product of an x and a y function's shares.
        edge_cell: Size of the cell at an edge, as a share of the smallest feature.
        grading: Ratio of neighbouring cells near an edge.
        cell_phase: Longest cell, in radians of the wave in the dielectric.
        wall_cells: How many cells at an edge hold the side wall's current, for its loss.
        follows_cover: Whether the functions must also be chosen for the charge under a cover. A
            fine mesh has enough of them without.
    """

    tolerance: float
    product_tolerance: float
    edge_cell: float
    grading: float
    cell_phase: float
    wall_cells: int = 1
    follows_cover: bool = False


@dataclass(frozen=True)
class Setting:
    """What the basis adapts to, in substrate heights.

    Attributes:
        kernels: Rows of the Gaussians' weights: the static G_φ, G_A, and any G_φ under a cover.
    """

    resolution: Resolution
    wavenumber: float
    edge_cell: float
    widths: Real
    kernels: Real
