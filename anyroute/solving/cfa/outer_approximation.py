"""Planes below DEL and RCL, and their way into a loaded model."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from anyroute.arrays import Floats
from anyroute.heuristics.cfa.stars import star_minimum, star_part
from anyroute.instances.cfa.layout import FlowLayout
from anyroute.models.cfa.objective import CostBlock, Plane
from anyroute.solving.matrix import Matrix

# No plane touches where less than this share of a capacity is free: it would be too steep.
LEAST_FREE = 1e-5
# The shares of the delay that a star's plane tries to leave to the delay variables.
DELAY_SHARES = (0.97, 0.9, 0.75, 0.5, 0.0)


@dataclass(frozen=True)
class Separable:
    """``constant + sum(weight * f / (c - f) + slope * f)``: at most RCL, or exactly DEL times T."""

    weight: Floats
    slope: Floats
    constant: float

    def at(self, capacity: Floats, flow: Floats) -> float:
        return self.constant + float((self.weight / (capacity - flow) + self.slope) @ flow)

    def towards(self, other: "Separable", share: float) -> "Separable":
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return Separable(*(own + share * (new - own) for own, new in pairs))


def delay_plane(layout: FlowLayout, resource: int, flow: float) -> Plane:
    """The chord of f / (c - f) between the two possible flows around ``flow``, or the tangent."""
    capacity, limit = layout.resources.capacity[resource], layout.resources.limit[resource]
    top, grid = min(limit, (1 - LEAST_FREE) * capacity), layout.grid
    low = high = min(flow, top)
    if grid and grid <= top:
        low = grid * min(math.floor(low / grid + 1e-9), math.floor(top / grid + 1e-9) - 1)
        high = low + grid
    slope = float(capacity / ((capacity - low) * (capacity - high)))
    return Plane((resource,), (slope,), float(low / (capacity - low) - slope * low))


def delay_planes(layout: FlowLayout, flow: Floats, steps: Floats) -> list[Plane]:
    """For each resource, planes where the free capacity is exp(step) times that at ``flow``."""
    if layout.problem.objective == "lfl":
        return []
    capacity = layout.resources.capacity
    planes = (
        delay_plane(layout, r, max(0.0, capacity[r] - (capacity[r] - flow[r]) * math.exp(step)))
        for r in np.flatnonzero(capacity).tolist()
        for step in steps
    )
    return list(dict.fromkeys(planes))


def star_plane(layout: FlowLayout, star: int, flow: Floats) -> Plane:
    """A plane that touches the star's part of RCL at ``flow``, lowered until it is valid.

    The more of the delay is left to the delay variables, the more curvature the plane keeps.
    """
    members = layout.star_members[star]
    capacity, limit = layout.resources.capacity[members], layout.resources.limit[members]
    own = np.minimum(flow[members], (1 - 100 * LEAST_FREE) * capacity)
    for share in DELAY_SHARES:
        value, slopes = star_part(capacity, own, 1 - share)
        constant, _ = star_minimum(capacity, limit, slopes, 1 - share)
        if value - slopes @ own - constant <= 1e-6 * (1 + slopes @ own):
            break
    return Plane(tuple(members.tolist()), tuple(slopes.tolist()), constant, star, share / 2)


def congested_stars(layout: FlowLayout, flow: Floats) -> Iterator[int]:
    """The stars where RCL is more than the delay."""
    capacity = layout.resources.capacity
    for star, members in enumerate(
        layout.star_members if layout.problem.objective == "rcl" else ()
    ):
        if len(members) and capacity[members].max() > (capacity - flow)[members].sum():
            yield star


def mix_planes(layout: FlowLayout, planes: list[Plane], shares: Floats) -> Separable:
    """Mix each star's planes by their shares. What is left of the star counts as delay."""
    count, stars = layout.graph.resource_count, len(layout.star_members)
    pairs = zip(planes, shares.tolist(), strict=True)
    used = [(plane, share) for plane, share in pairs if plane.star is not None and share]
    totals = np.bincount([p.star or 0 for p, _ in used], [s for _, s in used], stars)
    weight, slope, constant = np.ones(count), np.zeros(count), 0.0
    for plane, given in used:
        share = given / max(1.0, totals[plane.star])
        weight[list(plane.resources)] -= share * (0.5 - plane.weight)
        slope[list(plane.resources)] += share * np.array(plane.slopes)
        constant += share * plane.constant
    return Separable(weight.clip(min=1e-12), slope, constant)


def tangent_cost(layout: FlowLayout, flow: Floats) -> Separable:
    """A cost below RCL everywhere, and as near to it at ``flow`` as planes get."""
    planes = [star_plane(layout, star, flow) for star in congested_stars(layout, flow)]
    return mix_planes(layout, planes, np.ones(len(planes)))


def violated_planes(
    layout: FlowLayout, flow: Floats, delay: Floats, star_cost: Floats, tolerance: float
) -> list[Plane]:
    """Planes that lift a delay or a star's cost by more than ``tolerance`` of the mean one."""
    if layout.problem.objective == "lfl":
        return []
    capacity = layout.usable_capacity
    true_delay = flow / (capacity - flow)
    least = max(tolerance * (star_cost if len(star_cost) else delay).sum() / len(flow), 1e-7)
    planes = [
        delay_plane(layout, r, flow[r]) for r in np.flatnonzero(true_delay > delay + least).tolist()
    ]
    for star in congested_stars(layout, flow):
        members = layout.star_members[star]
        if star_part(capacity[members], flow[members])[0] > star_cost[star] + least:
            planes.append(star_plane(layout, star, flow))

    def lift(plane: Plane) -> float:
        own = list(plane.resources)
        if plane.star is None:
            return plane.constant + plane.slopes[0] * flow[own[0]] - delay[own[0]]
        height = plane.constant + plane.slopes @ flow[own] + plane.weight * true_delay[own].sum()
        return height - star_cost[plane.star]

    return [plane for plane in planes if lift(plane) > least]


def scaled_matrix(matrix: Matrix, costs: CostBlock) -> Matrix:
    """The model with its cost divided by ``costs.scale``: DEL is too small as it is."""
    return replace(matrix, cost=matrix.cost / costs.scale, offset=matrix.offset / costs.scale)


def plane_rows(
    matrix: Matrix, costs: CostBlock, planes: list[Plane]
) -> tuple[csr_array, list[float], float]:
    """The planes as rows, with their lower and upper sides."""
    return matrix.sparse(map(costs.terms, planes)), [each.constant for each in planes], np.inf
