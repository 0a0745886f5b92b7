"""Wavelength assignment under free routing: fit all requests, close a wavelength, and repeat."""

from collections.abc import Iterator

import numpy as np

from anyroute.arrays import Floats
from anyroute.graphs.arrays import arc_graph
from anyroute.graphs.shortest import fill_distances
from anyroute.heuristics.annealing import random_state
from anyroute.heuristics.rsa.wavelength_kernel import (
    CLOSED,
    Channel,
    Colouring,
    Metric,
    Progress,
    fit_channels,
)
from anyroute.instances.rsa import RSA
from anyroute.instances.rsa.formats import slots_for
from anyroute.records import new_records
from anyroute.solutions.rsa.solution import Lightpath, RSASolution

# Work counts the arcs that are labelled; one slice takes about a twentieth of a second.
SLICE = 1_000_000
MAX_CELLS = 30_000_000

# An arc's length is 1 on average, and this share of it follows the multiplier of its fibre.
PRICED_SHARE = 0.4


def common_width(problem: RSA) -> int | None:
    """The width of every block, if this is wavelength assignment that the search can hold."""
    requests = problem.requests
    widths = {slots_for(each.volume, 1.0) + problem.guard for each in requests}
    special = bool(problem.formats or problem.occupied)
    special = special or any(each.anycast or each.max_hops for each in requests)
    too_many = len(requests) * problem.graph.node_count > MAX_CELLS
    return None if special or too_many or problem.path_count or len(widths) != 1 else widths.pop()


def descend(
    problem: RSA, width: int, multiplier: Floats, wavelengths: range, seed: int
) -> Iterator[RSASolution | None]:
    """Try the falling numbers of ``wavelengths`` in turn, and yield after each slice of work.

    A solution is yielded only once the next number resists, since reading it takes longer than
    an easy step does. ``multiplier`` is per resource.
    """
    if not wavelengths:
        return
    metric = _metric(problem, multiplier)
    state = _empty_colouring(problem, metric, width, wavelengths[0], seed)
    progress, fitted = state.progress[0], None
    for progress.band in wavelengths:
        fit_channels(metric, state, SLICE)
        while progress.waiting:
            yield None if fitted is None else _solution(problem, width, *fitted)
            fitted = None
            fit_channels(metric, state, SLICE)
        fitted = state.channels["wavelength"].copy(), state.paths.copy()
        lanes = _lanes(progress.band)
        state = state._replace(
            owner=state.owner[:, :lanes].copy(),
            cost=state.cost[:, :lanes].copy(),
            label=state.label[:, :lanes].copy(),
        )
    yield None if fitted is None else _solution(problem, width, *fitted)


def _lanes(wavelengths: int) -> int:
    """Padded to whole vector registers."""
    return -(-wavelengths // 8) * 8


def _metric(problem: RSA, multiplier: Floats) -> Metric:
    graph, size = arc_graph(problem.graph), problem.graph.node_count
    # In 64ths, so that sums are exact and equally good paths tie.
    length = np.round(64 * (1 + PRICED_SHARE * (multiplier / multiplier.mean() - 1))) / 64
    length, distance = length[problem.graph.resource], np.empty((size, size))
    fill_distances(graph, length, distance, 1e300)
    nearest = np.argsort(distance, axis=1, kind="stable").astype(np.int64)
    return Metric(graph, arc_graph(problem.graph, backward=True), length, distance, nearest)


def _empty_colouring(problem: RSA, metric: Metric, width: int, band: int, seed: int) -> Colouring:
    graph, index, count = problem.graph, problem.network.node_index, len(problem.requests)
    channels, progress = new_records(Channel, count), new_records(Progress, 1)
    channels["source"] = [index[each.source] for each in problem.requests]
    channels["target"] = [index[str(each.target)] for each in problem.requests]
    channels["base"] = channels["weight"] = metric.distance[channels["source"], channels["target"]]
    channels["wavelength"], channels["waiting"], progress["waiting"] = -1, np.arange(count), count
    limits = np.array(problem.slot_limits)[graph.resource_link]
    missing = width * np.arange(1, _lanes(band) + 1) > limits[:, None]
    return Colouring(
        channels,
        paths=np.zeros((count, graph.node_count), np.int32),
        owner=np.full(missing.shape, -1, np.int64),
        cost=missing.astype(np.float32) * CLOSED,
        label=np.zeros((graph.node_count, _lanes(band)), np.float32),
        progress=progress,
        random=random_state(seed),
    )


def _solution(problem: RSA, width: int, wavelengths: np.ndarray, paths: np.ndarray) -> RSASolution:
    lightpaths = []
    for each, wavelength, path in zip(problem.requests, wavelengths.tolist(), paths, strict=True):
        links = problem.graph.link_ids(path[path[0] : 0 : -1].tolist())
        block = wavelength * width + 1, width - problem.guard
        lightpaths.append(Lightpath(each.id, each.source, str(each.target), links, *block, None))
    return RSASolution(tuple(lightpaths))
