"""The LP of shared protection, against enumeration and the reference's model of all paths."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.instances.paths import PathFinder
from anyroute.solving.design import plugins
from anyroute.solving.design.incumbents import RelaxedSolution
from anyroute.solving.design.repair.driver import RepairDriver
from anyroute.solving.design.routing.commodities import Commodities
from anyroute.solving.design.shared_protection.leg_volumes import LegVolumes
from anyroute.solving.design.shared_protection.pricer import Pricer
from anyroute.solving.design.shared_protection.support import SharedProtection
from tests.capacity.support import NO_HEURISTICS, new_search, task
from tests.differential import reference
from tests.differential.cases import draw_case, draw_model
from tests.differential.checks import examine
from tests.differential.planning import OPTIONS, draw_planning_case


def mesh(seed, nodes=7, model="U-U-L-N-C-A-N-S", **options):
    """A ring with chords, which survives the failure of any node."""
    rng = random.Random(seed)
    names = [f"n{v}" for v in range(nodes)]
    ends = list(zip(names, names[1:] + names[:1], strict=True))
    ends += [rng.sample(names, 2) for _ in range(nodes - 2)]
    links = [
        ar.Link(f"L{e}", *pair, modules=(ar.Module(1, rng.randint(1, 9)),))
        for e, pair in enumerate(ends)
    ]
    demands = [
        ar.Demand(f"D{d}", *rng.sample(names, 2), rng.randint(1, 9)) for d in range(2 * nodes)
    ]
    return ar.Design(ar.Network("mesh", map(ar.Node, names), links, demands), model, **options)


def with_lists(problem, seed):
    rng, graph, network = random.Random(seed), problem.graph, problem.network
    finder, index = PathFinder(graph), network.node_index

    def listed(demand):
        every = finder.paths(index[demand.source], index[demand.target])
        kept = [path for path in every if len(path) <= 2 or rng.random() < 0.7]
        return tuple(tuple(network.links[graph.link[arc]].id for arc in path) for path in kept)

    demands = [replace(each, paths=listed(each)) for each in network.demands]
    return ar.Design(replace(network, demands=demands), problem.model.replace("-A-", "-E-"))


def prices_by_enumeration(commodities, states, length):
    graph, prices = commodities.problem.graph, []
    for n, (leg, row) in enumerate(zip(commodities.legs, commodities.demands.legs, strict=True)):
        paths = leg.paths or PathFinder(graph).paths(int(row.source), int(row.target))
        paths = [path for path in paths if len(path) <= row.hops]
        totals = np.zeros(len(paths))
        for s, state in enumerate(states):
            own = np.array([length[graph.resource[list(path)], s].sum() for path in paths])
            hit = np.array([bool(set(graph.link[list(p)]) & set(state.failed)) for p in paths])
            if state.present[n]:
                totals += np.where(hit, own[~hit].min(initial=math.inf), own)
        prices.append(totals.min())
    return np.array(prices)


@pytest.mark.parametrize("seed", range(24))
def test_prices_are_those_of_enumeration_and_never_more_when_cut_short(seed):
    model = f"{('U-U', 'D-B')[seed % 2]}-L-N-C-A-N-S"
    problem = mesh(seed, 8, model, **({"failures": "links,nodes"} if seed % 3 == 1 else {}))
    if seed % 4 == 3:
        demands = [replace(each, max_hops=6) for each in problem.network.demands]
        network = replace(problem.network, demands=demands)
        problem = replace(problem, network=network, model=model.replace("-N-S", "-Y-S"))
    commodities = Commodities(with_lists(problem, seed) if seed % 3 == 2 else problem)
    states, rng = commodities.intact + commodities.states, np.random.default_rng(seed)
    length = rng.random((problem.graph.resource_count, len(states))) ** 12
    expected, pricer = (
        prices_by_enumeration(commodities, states, length),
        Pricer(commodities, states, LegVolumes(commodities, states)),
    )
    for work in (0, 1e-5, 1e-4, 1e3):
        paths = pricer.paths(np.ones_like(length), np.arange(len(commodities.legs)))
        price = pricer.guess(length, paths, paths.copy())
        least = pricer.bound(paths, price, 0 * price, work)
        assert (least <= expected * (1 + 1e-9)).all()
        assert (price >= expected * (1 - 1e-9)).all()
    assert least == pytest.approx(expected)
    assert price == pytest.approx(expected)


def played(problem, rounds):
    search = new_search(problem)
    lp = task(search, "shared-lp")
    search.context.root.x[:] = 1
    for _ in range(rounds):
        if lp.ready():
            lp.step()
    search.context.run.settle()
    return search.context.run


@pytest.mark.parametrize(("seed", "listed"), [(15, True), (26, True), (26, False)])
def test_the_lp_alone_closes_an_lp_that_unrestricted_rerouting_cannot(seed, listed):
    problem = with_lists(mesh(seed), seed) if listed else mesh(seed)
    optimum = reference.optimum(problem)
    assert reference.optimum(replace(problem, model=problem.model[:-1] + "U")) < 0.999 * optimum
    run = played(problem, 45)
    assert (1 - 1e-6) * optimum <= run.bound <= optimum * (1 + 1e-9)
    assert optimum * (1 - 1e-9) <= run.objective <= (1 + 1e-6) * optimum


def shared_case(number, seed=0, extreme=True):
    """A feasible case. Every other one has a planner's options."""
    rng = random.Random(f"sharing {seed} {number}")
    options = [name for name in OPTIONS if name not in ("place_replicas", "require")]
    while True:
        model, draw = draw_model(rng)[:-1] + "S", rng.randrange(10**6)
        if number % 2:
            case = draw_planning_case(seed, draw, rng.sample(options, 3), model=model)
        else:
            case = draw_case(seed, draw, model=model)
        if case.high < math.inf and (extreme or not case.twists):
            return case


@pytest.mark.parametrize("number", range(40))
def test_no_cut_removes_the_optimum(number):
    case = shared_case(number, extreme=False)  # those need the scaling of a whole solve
    run = played(case.problem, 9)
    assert run.bound <= case.high * (1 + 1e-7)
    assert run.objective >= case.low * (1 - 1e-7)


@pytest.mark.parametrize("number", range(40, 70))
def test_every_claim_is_true_when_the_lp_comes_first(number):
    parameters = {"shared-lp.delay": 0, "shared-lp.weight": 1000}
    assert (
        examine(shared_case(number), "exact", warm_start="none", parameters=parameters).faults == []
    )


def with_the_handler_alone(problem, **tuning):
    others = {each.name for each in plugins.HANDLERS} - {"split-flow", "shared-protection"}
    search = new_search(problem, off=["shared-lp", "rounding", *others, *NO_HEURISTICS], **tuning)
    search.search(has_fallback=False)
    search.context.run.settle()
    return search.context.run


@pytest.mark.parametrize("number", range(100, 130))
def test_the_handler_keeps_the_optimum(number):
    case = shared_case(number, extreme=False)
    run = with_the_handler_alone(case.problem)
    problem = case.problem
    split = replace(problem.rules, routing="continuous", survivability="unrestricted")
    # With more room in failures, the master problem relaxes the routing costs too.
    least = reference.optimum(problem.under(split)) if problem.failure_weight == 1 else 1e-9
    assert least * (1 - 1e-4) <= run.bound <= case.high * (1 + 1e-7)
    assert run.objective >= case.low * (1 - 1e-7)


@pytest.mark.parametrize("seed", range(16))
def test_the_search_is_complete_where_traffic_may_split(seed):
    links, capacity = ("U-U", "D-B")[seed % 2], ("M-N", "S-Y", "E-N", "L-Y")[seed // 2 % 4]
    nodes = 5 if capacity == "M-N" else 6  # the reference is slow with several modules
    problem = with_lists(mesh(seed, nodes, f"{links}-{capacity}-C-A-N-S"), seed)
    rng = random.Random(seed)
    offered = [
        replace(
            link,
            modules=tuple(
                ar.Module(size, link.modules[0].cost * size**0.8) for size in (9, 30, 90)
            ),
            routing_cost=rng.random() * (seed >= 8),
            setup_cost=rng.randint(1, 20),
        )
        for link in problem.network.links
    ]
    problem = replace(problem, network=replace(problem.network, links=offered))
    run, optimum = with_the_handler_alone(problem), reference.optimum(problem)
    assert optimum * (1 - 3e-6) <= run.bound <= optimum * (1 + 1e-7)
    assert run.objective == pytest.approx(optimum, rel=3e-6)


def anycast_mesh(seed, model):
    """Most demands choose among three replicas, of which one may be the client itself."""
    rng, network = random.Random(seed), mesh(seed, 6, model).network
    demands = [
        replace(each, target=None, upstream=rng.choice([0, 2, 5])) if rng.random() < 0.7 else each
        for each in network.demands
    ]
    links = [
        replace(link, modules=(ar.Module(1 if "-L-" in model else 7, link.modules[0].cost),))
        for link in network.links
    ]
    return ar.Design(
        replace(network, links=links, demands=demands, replicas=("n0", "n2", "n3")), model
    )


@pytest.mark.parametrize("seed", range(8))
def test_the_search_is_complete_with_anycast(seed):
    capacity = "LM"[seed // 2 % 2]
    problem = anycast_mesh(seed, f"{('U-U', 'D-B')[seed % 2]}-{capacity}-N-C-A-N-S")
    optimum = reference.optimum(problem)
    assert reference.optimum(replace(problem, model=problem.model[:-1] + "U")) < 0.999 * optimum
    run = played(problem, 60) if capacity == "L" else with_the_handler_alone(problem)
    assert optimum * (1 - 3e-6) <= run.bound <= optimum * (1 + 1e-7)
    assert run.objective == pytest.approx(optimum, rel=3e-6)


def modular_mesh(seed):
    problem = with_lists(mesh(seed, model="U-U-M-N-C-A-N-S"), seed)
    demands = [replace(each, volume=4 * each.volume) for each in problem.network.demands]
    return ar.Design(replace(problem.network, demands=demands), problem.model)


def test_the_handler_reaches_a_bound_that_unrestricted_rerouting_cannot():
    problem = modular_mesh(15)
    optimum = reference.optimum(problem)
    assert reference.optimum(replace(problem, model=problem.model[:-1] + "U")) < 0.998 * optimum
    run = with_the_handler_alone(problem)
    assert run.bound == pytest.approx(optimum)
    assert run.objective == pytest.approx(optimum)  # which leaves no room at all


def test_a_point_that_stays_open_is_visited_again():
    short = {"shared-protection.rounds": 1}
    once, often = (
        with_the_handler_alone(modular_mesh(15), **short, **{"shared-protection.visits": visits})
        for visits in (1, 30)
    )
    assert once.bound < often.bound <= reference.optimum(modular_mesh(15)) * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(3))
def test_a_dive_from_no_capacity_ends_at_a_design(seed):
    problem = anycast_mesh(seed, "U-U-M-N-C-A-N-S")
    context = new_search(problem, off=["shared-lp"]).context
    context.incumbents.adopt(RelaxedSolution(0.0, np.zeros(context.master.width)))
    context.clock.book(100.0)
    (start,) = context.shared(RepairDriver).other_starts
    assert start()
    context.run.settle()
    assert context.run.objective < math.inf  # verified


def test_the_mip_on_the_lps_paths_finds_an_integer_routing(monkeypatch):
    """No other routing may become a design, and this one fills its capacities exactly."""
    in_parts = SharedProtection.offer_whole_parts
    add_design = SharedProtection._add_design

    def offer_whole_parts(protection, *arguments):
        with monkeypatch.context() as patch:
            patch.setattr(SharedProtection, "_add_design", add_design)
            in_parts(protection, *arguments)

    monkeypatch.setattr(RepairDriver, "adopt", lambda *_: None)
    monkeypatch.setattr(SharedProtection, "_add_design", lambda *_: None)
    monkeypatch.setattr(SharedProtection, "offer_whole_parts", offer_whole_parts)
    problem = modular_mesh(15)
    problem = replace(problem, model=problem.model.replace("-C-", "-I-"))
    assert with_the_handler_alone(problem).objective == pytest.approx(reference.optimum(problem))


def test_a_vertex_rounds_to_cheaper_integer_routings_than_the_interior_point(monkeypatch):
    monkeypatch.setattr(RepairDriver, "adopt", lambda *_: None)
    problems = [mesh(seed, 9, "U-U-L-N-I-A-N-S") for seed in range(4)]
    with_vertex = sum(played(problem, 30).objective for problem in problems)
    monkeypatch.setattr(SharedProtection, "offer_vertex", lambda *_, **__: False)
    assert with_vertex < sum(played(problem, 30).objective for problem in problems)


def test_a_cut_counts_a_closed_link_by_its_capacity():
    """It is so long that a load within the LP's tolerance would else satisfy the cut."""
    problem = mesh(0, model="U-U-L-Y-C-A-N-S")
    links = [replace(link, setup_cost=5) for link in problem.network.links]
    context = new_search(replace(problem, network=replace(problem.network, links=links))).context
    master, closed = context.master, np.arange(len(links)) == 0
    x = master.point_for(np.where(closed, 0.0, 1.0))
    x[master.load_columns[0]] = 1e-3
    length = np.where(closed, 1e9, 1.0)[:, None]
    rows = context.benders.cuts.shared_protection_cuts(x, length, 100.0, closed)
    assert rows.coefficients[-1] @ x < 0.5 * rows.rhs[-1]
