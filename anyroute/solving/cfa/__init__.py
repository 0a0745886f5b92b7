"""How flow assignment problems are built, screened and solved."""

import numpy as np

from anyroute.errors import InputError
from anyroute.instances.cfa import CFA
from anyroute.models.cfa import FlowModel
from anyroute.solving.cfa.bottleneck import explain, screen, unroutable
from anyroute.solving.cfa.outer_approximation import congested_stars, delay_planes, star_plane
from anyroute.solving.cfa.strategy import exact, first_solution
from anyroute.solving.cfa.textbook import solve_model
from anyroute.solving.solver import Solver

# The first planes touch f / (c - f) where the free capacity is exp(step) of the whole.
FIRST_STEPS = np.linspace(0.0, -4.0, 21)
STAR_UTILISATIONS = (0.6, 0.7, 0.8, 0.85, 0.9, 0.95)


def build(problem: CFA) -> FlowModel:
    """The paper's model, with enough planes that an exported copy is close to the objective."""
    layout = problem.layout
    if reason := unroutable(problem):
        raise InputError(reason)
    model, limit = FlowModel(problem), layout.resources.limit
    model.costs.add_plane_rows(delay_planes(layout, 0 * limit, FIRST_STEPS))
    for flow in (share * limit for share in STAR_UTILISATIONS):
        stars = congested_stars(layout, flow)
        model.costs.add_plane_rows(star_plane(layout, star, flow) for star in stars)
    return model


SOLVER = Solver(
    build,
    exact,
    "search",
    screen=screen,
    explain=explain,
    solve_model=solve_model,
    first_solution=first_solution,
)
