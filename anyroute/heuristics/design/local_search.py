"""The default heuristic: simulated annealing over moves that shrink links and reroute traffic."""

from functools import partial

from anyroute.errors import InputError
from anyroute.heuristics import Search
from anyroute.heuristics.design.shortest import shortest_design
from anyroute.heuristics.design.siting import at_good_sites
from anyroute.instances.design import Design
from anyroute.instances.design.legs import list_legs
from anyroute.instances.design.prices import list_tariffs
from anyroute.solutions import verify
from anyroute.solutions.design.solution import DesignSolution

# Work is counted in arcs that path searches weigh, about 40 million a second.
DEFAULT_ROUNDS = 2000
MOST_ROUNDS = 10_000  # a handful of demands has few routings to try
DEFAULT_WORK = 120_000_000
LEAST_WORK = 12_000_000


def search(problem: Design, search: Search, *, rounds: int | None = None) -> DesignSolution | None:
    """A round is as many path searches as there are demands; 0 gives the `shortest` design.

    By default there are 2000 rounds: more on a small network, and fewer on a large one.
    """
    if rounds is not None and rounds < 0:
        raise InputError(f"search: rounds must be zero or more, not {rounds}")
    if problem.place_replicas is not None:
        return at_good_sites(problem, search, partial(_search, rounds=rounds))
    return _search(problem, search, rounds)


def _search(problem: Design, search: Search, rounds: int | None) -> DesignSolution | None:
    legs, tariffs = list_legs(problem), list_tariffs(problem)
    first = shortest_design(problem, legs, tariffs)
    if rounds == 0 or not legs or search.budget.expired:
        return first
    search.offer(first)
    # Numba loads only now, when a first design is safe.
    from anyroute.heuristics.design.annealer import DesignAnnealer

    annealer = DesignAnnealer(problem, legs, tariffs, search.seed)
    searches = (rounds or DEFAULT_ROUNDS) * len(legs)
    if rounds is None:
        searches = min(
            max(searches, LEAST_WORK // problem.graph.arc_count),
            DEFAULT_WORK // problem.graph.arc_count,
            MOST_ROUNDS * len(legs),
        )
    annealer.run(searches, search)
    found = annealer.solution()
    if found is None or first is None:
        return found or first
    return min(found, first, key=lambda each: verify(problem, each).cost)
