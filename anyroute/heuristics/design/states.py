"""The failures and the traffic matrices of a design, as the search's kernels see them.

Each matrix loads a copy of its own of each resource. The last entry of a stored working path is
its number of backups, and that of a backup is the failure that it serves.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from anyroute.arrays import Bools2, Ints
from anyroute.graphs.arrays import Arc
from anyroute.instances.design import Design
from anyroute.instances.design.failures import failures_by_link, list_failures
from anyroute.instances.design.legs import Leg, list_options
from anyroute.records import Records, new_records, new_table


class FailureRow:
    first: int  # the arcs that are down are down[first:last]
    last: int
    node: int  # the node that fails, or -1


class DemandStates:
    matrix: int
    source: int  # the failure of one of these two nodes excuses the demand
    target: int
    moves: int  # whether it has other replicas, and nodes fail
    exempt: int  # its row in States.exempt, or -1 if it has none


class States(NamedTuple):
    arcs: Records[Records[Arc]]  # [matrix][arc], each with its matrix's copy of the resource
    demands: Records[DemandStates]
    failures: Records[FailureRow]
    down: Ints
    first: Ints  # [link + 1]: link e is down in the failures risks[first[e]:first[e + 1]]
    risks: Ints
    only_links: bool  # whether the failures are those of single links
    exempt: Bools2  # [row][failure]


def make_states(problem: Design, legs: Sequence[Leg], arcs: Records[Arc]) -> States:
    count, failures, by_link = (
        len(problem.matrices),
        list_failures(problem),
        failures_by_link(problem),
    )
    copies = new_table(Arc, count, len(arcs))
    for name in ("tail", "head", "link"):
        copies[name] = arcs[name]
    copies["resource"] = count * arcs["resource"] + np.arange(count)[:, None]

    by_demand = list_options(legs)
    own = [legs[options[0][0]] for options in by_demand]
    demands = new_records(DemandStates, len(own))
    demands["matrix"] = [leg.matrix for leg in own]
    demands["source"] = [leg.target if leg.direction == "down" else leg.source for leg in own]
    demands["target"] = [leg.source if leg.direction == "up" else leg.target for leg in own]
    demands["moves"] = [len(options) > 1 and "nodes" in problem.failing for options in by_demand]

    down = [np.flatnonzero(np.isin(arcs["link"], each.links)) for each in failures]
    rows, ends = new_records(FailureRow, len(failures)), np.cumsum([0, *map(len, down)])
    rows["first"], rows["last"] = ends[:-1], ends[1:]
    rows["node"] = [-1 if each.node is None else each.node for each in failures]
    first = np.cumsum([0, *map(len, by_link)], dtype=np.int64)
    exempt = {name: row for row, name in enumerate(sorted({d for f in failures for d in f.exempt}))}
    demands["exempt"] = [exempt.get((leg.matrix, leg.demand.id), -1) for leg in own]
    table = np.zeros((len(exempt), len(failures)), dtype=bool)
    for number, failure in enumerate(failures):
        table[[exempt[name] for name in failure.exempt], number] = True
    return States(
        copies,
        demands,
        rows,
        _joined(down),
        first,
        _joined(by_link),
        problem.only_links_fail,
        table,
    )


def _joined(lists: Sequence[Sequence[int] | Ints]) -> Ints:
    return np.array([each for own in lists for each in own], dtype=np.int64)
