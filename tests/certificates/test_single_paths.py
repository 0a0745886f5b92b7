"""The rules for single paths: by hand, broken in turn, and against all routings."""

import itertools
import random
from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from anyroute.checker import single_paths
from anyroute.checker.relaxation import Relaxation
from anyroute.checker.single_paths import SinglePathRules
from anyroute.checker.values import Refused
from anyroute.instances.design.installed import InstalledCapacity
from anyroute.solving.certificate import refuting
from anyroute.solving.certificate.checking import exact_instance
from tests.certificates.files import checked, header, proved, records_in, triangle
from tests.certificates.test_false_proofs import mutated


def bins(model="U-U-E-N-S-A-N-N", volumes=(6.0, 6.0, 6.0), sizes=(4.0, 10.0), **options):
    """Three parallel links, whose modules cost 1, 2, and so on. Split traffic needs only two."""
    modules = tuple(ar.Module(size, 1.0 + k) for k, size in enumerate(sizes))
    links = [ar.Link(f"L{e}", "a", "b", modules=modules) for e in range(3)]
    demands = [ar.Demand(f"D{k}", "a", "b", volume) for k, volume in enumerate(volumes)]
    return ar.Design(ar.Network("bins", map(ar.Node, "ab"), links, demands), model, **options)


PROBLEM, EACH = bins(), [[0, 1, 2], [1, 1, 1]]
LARGE_ONLY = [[["10", "2"]], [[[0], [1]]]]
# The variables 0, 4 and 8 count the modules of 10. One row shows that each holds one demand.
BY_ROW = [
    header(PROBLEM, "6") | {"version": 2},
    [LARGE_ONLY] * 3,
    ["packing", 0, [0, 0, 0], [[r, 1, EACH] for r in range(3)]],
    ["leaf", 80, [[0], [6]], [[], []]],
]
NO_BOUND = ["leaf", 0, [[], []], [[], []]]


def without(link):
    """No routing does without the link. Flow 0 takes the first of the others, or it does not."""
    first, second = (e for e in range(3) if e != link)
    lengths = [100 * (e == link) for e in range(3)]
    others = [[1, 2], [1, 1]]
    return [
        ["unroutable", 0],
        ["use", 0, first],
        ["overload", lengths, [[first, 1, EACH], [second, 1, EACH]]],
        ["overload", lengths, [[first, 1, others], [second, 1, others]]],
    ]


BY_TREE = [*BY_ROW[:2], *(r for e in range(3) for r in (["branch", 4 * e, 0], *without(e)))]
BY_TREE.append(NO_BOUND)
UNROUTABLE, USE, AVOIDS, USES = 3, 4, 5, 6


def changed(records, line, record):
    return [*records[:line], *([] if record is None else [record]), *records[line + 1 :]]


def test_the_proofs_by_hand_hold():
    assert checked(PROBLEM, BY_ROW).bound == checked(PROBLEM, BY_TREE).bound == 6


def packing(*knapsack):
    return ["packing", 0, [0, 0, 0], [[0, 1, EACH], [1, 1, EACH], list(knapsack)]]


BROKEN = {
    "a module that holds a demand": (BY_ROW, 1, [[[], []], *BY_ROW[1][1:]], "2 entries"),
    "a link without its knapsack": (BY_ROW, 2, packing(1, 1, EACH), "prove less"),
    "a negative multiplier": (BY_ROW, 2, packing(2, -1, EACH), "whole number"),
    "a negative weight": (BY_ROW, 2, packing(2, 1, [[0], [-1]]), "whole number"),
    "a flow that is none": (BY_ROW, 2, packing(2, 1, [[3], [1]]), "from 0 to 2"),
    "a channel from the end": (BY_ROW, 2, packing(-1, 1, EACH), "from 0 to 2"),
    "a flow named twice": (BY_ROW, 2, packing(2, 1, [[0, 1, 2] * 2, [1] * 6]), "prove less"),
    "a heavy knapsack": (BY_ROW, 2, packing(2, 1, [[0], [10**9]]), "too heavy"),
    "a stated knapsack": (BY_ROW, 2, packing(2, 1, EACH, 0), "3 entries"),
    "a negative length": (BY_ROW, 2, ["packing", 0, [0, 0, -1], []], "whole number"),
    "a failure that is none": (BY_TREE, UNROUTABLE, ["unroutable", 1], "from 0 to 0"),
    "a refutation outside its box": (BY_TREE, 2, None, "may fit"),
    "a missing side": (BY_TREE, USES, None, "a branch on a flow"),
    "a missing branching": (BY_TREE, USE, None, "no rule"),
    "a leaf of the other side": (BY_TREE, AVOIDS, BY_TREE[USES], "may fit"),
    "another flow": (BY_TREE, USE, ["use", 1, 1], "may fit"),
    "a flow from the end": (BY_TREE, USE, ["use", -1, 1], "whole number"),
    "a flow beyond the last": (BY_TREE, USE, ["use", 3, 1], "malformed"),
    "a flow fixed twice": (BY_TREE, AVOIDS, BY_TREE[USE], "too often"),
    "an overload of nothing": (BY_TREE, AVOIDS, ["overload", [0, 0, 0], []], "may fit"),
    "a bound in a refutation": (BY_TREE, AVOIDS, NO_BOUND, "3 entries"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_rule_is_refused(fault):
    records, line, record, cause = BROKEN[fault]
    with pytest.raises(Refused, match=cause):
        checked(PROBLEM, changed(records, line, record))


@pytest.mark.parametrize(
    ("problem", "offers", "cause"),
    [
        (bins("U-U-E-N-C-A-N-N", sizes=(10.0,)), [None] * 3, "may split"),
        (bins("U-U-E-N-I-A-N-N", sizes=(10.0,)), [None] * 3, "may split"),
        (bins("U-U-E-N-C-A-N-N"), BY_ROW[1], "2 entries"),
        (bins("U-U-M-N-S-A-N-N"), BY_ROW[1], "2 entries"),
        (bins(require=("L0",)), BY_ROW[1], "2 entries"),
        (bins(installed=(InstalledCapacity("L0", 3.0),)), BY_ROW[1], "2 entries"),
        (bins(volumes=(6.0, 6.0, 4.0)), BY_ROW[1], "2 entries"),
        (bins(volumes=(6.0, 5.0, 5.0)), BY_ROW[1], "prove less|may fit"),
    ],
)
@pytest.mark.parametrize("records", [BY_ROW, BY_TREE])
def test_the_proofs_fail_for_other_problems(problem, offers, cause, records):
    with pytest.raises(Refused, match=cause):
        checked(problem, [header(problem, "6"), offers, *records[2:]])


def rules_of(problem):
    return SinglePathRules(Relaxation(exact_instance(problem), [None] * len(problem.network.links)))


@pytest.mark.parametrize(("capacities", "demands"), [("E", 1), ("M", 3)])
def test_modules_that_a_link_may_repeat_pool_their_room(capacities, demands):
    """One module holds one demand, and two hold all three."""
    rules = rules_of(bins(f"U-U-{capacities}-N-S-A-N-N", sizes=(10.0,)))
    terms, rhs = rules.packing(*BY_ROW[2][1:])
    assert 3 * terms[0] == demands * rhs


def test_only_a_protected_unicast_demand_counts_twice():
    def paths(**changes):
        rules = rules_of(triangle("U-U-E-N-S-A-N-P", volume=5.0, **changes))
        row = rules.packing(0, [0] * 3, [[r, 1, [[0], [1]]] for r in range(3)])
        return row.rhs / row.terms[0]

    assert (paths(), paths(protect=0.0), paths(target=None, replicas=("b", "c"))) == (2, 1, 1)


def test_a_refutation_has_limits(monkeypatch):
    for limit, cause in (("MAX_FIXED", "too often"), ("MAX_LENGTHS", "too many flows")):
        with monkeypatch.context() as patch, pytest.raises(Refused, match=cause):
            patch.setattr(single_paths, limit, 0)
            checked(PROBLEM, BY_TREE)


@pytest.mark.parametrize("records", [BY_ROW, BY_TREE])
def test_no_change_to_a_proof_by_hand_proves_more(records):
    rng, instance, accepted = random.Random(0), exact_instance(PROBLEM), 0
    for _ in range(300):
        try:
            bound = proved(instance, mutated(records, rng))
        except Refused:
            continue
        accepted += 1
        assert bound is not None and bound <= 6
    assert accepted > 20


def test_a_file_of_version_2_still_passes():
    fixtures = Path(__file__).parent / "fixtures"
    records = records_in(fixtures / "pairs-v2.gz")
    kinds = {record[0] for record in records[1:] if isinstance(record[0], str)}
    assert {"packing", "unroutable", "use", "overload"} <= kinds
    assert ar.check(fixtures / "pairs.json", fixtures / "pairs-v2.gz").status == "optimal"


def tight_case(model, seed):
    """Four nodes, and volumes of about half a module."""
    rng, nodes = random.Random(f"{model} {seed}"), "abcd"
    ends = list(itertools.combinations(nodes, 2))
    ends += [pair[::-1] for pair in ends[:3]] * model.startswith("D-D")
    links = []
    for a, b in ends:
        price = float(rng.randint(4, 9))
        modules = ar.Module(3.0, price / 4), ar.Module(10.0, price), ar.Module(24.0, 2.25 * price)
        links.append(ar.Link(a + b, a, b, modules=modules[model[4] != "E" :], setup_cost=1.0))
    demands = []
    for k in range(4):
        a, b = rng.choice(ends)
        paths = [(a + b,)] + [(a + c, c + b) for c in nodes if {(a, c), (c, b)} <= set(ends)]
        volume = float(rng.randint(5, 8))
        demands.append(ar.Demand(f"D{k}", a, b, volume, max_hops=2, paths=tuple(paths)))
    if seed % 2 and model[-1] == "N" and "-A-" in model:
        demands[0] = ar.Demand("any", "a", None, 7.0, upstream=4.0, replicas=("c", "d"))
    return ar.Design(ar.Network("tight", map(ar.Node, nodes), links, demands), model)


# For each model, a seed at which split traffic would cost less. An odd one may have anycast.
MODELS = {
    "U-U-E-N-S-A-N-N": 2,
    "U-U-M-Y-S-A-N-N": 7,
    "D-B-E-Y-S-A-Y-N": 6,
    "D-D-S-N-S-E-N-N": 2,
    "U-U-E-N-S-A-N-U": 1,
    "U-U-E-N-S-A-N-P": 1,
    "D-B-M-N-S-A-N-P": 2,
}


@pytest.mark.parametrize("model", MODELS)
def test_single_paths_are_certified_and_no_change_proves_more(model, tmp_path):
    problem, rng = tight_case(model, MODELS[model]), random.Random(model)
    optimum = ar.solve(problem, method="plain", gap=0).objective
    ar.solve(problem, certificate=tmp_path / "proof", warm_start="none")
    instance, records = exact_instance(problem), records_in(tmp_path / "proof")
    assert proved(instance, records) == pytest.approx(optimum)
    assert records[0]["version"] == 2
    assert any(record[:1] in (["packing"], ["unroutable"]) for record in records[1:])
    for _ in range(30):
        try:
            bound = proved(instance, mutated(records, rng))
        except Refused:
            continue
        assert bound is not None and bound <= optimum * (1 + 1e-6)


def routings(instance, state):
    """For each way to route the state, the channels of each flow."""
    paths = [
        path
        for count in range(1, instance.node_count)
        for path in itertools.permutations(range(len(instance.links)), count)
        if not set(path) & set(state.down)
    ]

    def options(demand, ends):
        walks = {path: walk for path in paths if (walk := instance.walk(demand, ends, path))}
        if not (instance.paired and state.intact):
            return list(walks.values())
        disjoint = (
            pair for pair in itertools.combinations(walks, 2) if not {*pair[0]} & {*pair[1]}
        )
        return [walks[first] + walks[second] for first, second in disjoint]

    def of_demand(demand):
        for server in demand.servers:
            ways = [way for way in (0, 1) if demand.volumes[way]]
            yield from itertools.product(*(options(demand, demand.ends(server, w)) for w in ways))

    return [list(of_demand(demand)) for demand in instance.demands(state)]


@pytest.mark.parametrize("model", MODELS)
def test_no_use_of_the_rule_cuts_off_a_routing(model):
    """A random routing gets just the modules that it needs, so that many rows are tight."""
    rng, tight = random.Random(model), 0
    instance = exact_instance(tight_case(model, 1))
    relaxation = Relaxation(instance, [None] * len(instance.links))
    rules, ways = SinglePathRules(relaxation), instance.ways
    channels = range(ways * len(instance.links))
    for state in range(2 if instance.failures else 1):
        choices = routings(instance, instance.states[state])
        volumes = [h for _, own in rules.state(state)[1] for h in own if h]
        for _ in range(120):
            flows = [walk for own in choices for walk in rng.choice(own)]
            loads = [
                sum(h for h, f in zip(volumes, flows, strict=True) if r in f) for r in channels
            ]
            needs = [max(loads[r : r + ways]) for r in channels[::ways]]
            rate = rng.choice([0, 0, 1])
            lengths = [rate * rng.randint(0, 1) if needs[r // ways] else 100 for r in channels]
            knapsacks = [
                [r, rng.randint(1, 9), [rng.choices(range(len(flows)), k=3), [1, 1, 2]]]
                for r in rng.choices(rng.choice(flows), k=2)
            ]
            keys = [
                (rng.randrange(len(flows)), rng.choice(channels)) for _ in range(rng.randrange(30))
            ]
            fixed = {(k, r): r in flows[k] for k, r in keys}
            slack = -rules.packing_beyond(needs, fixed, state, lengths, knapsacks).rhs
            assert slack >= 0
            tight += slack == 0
            row, bought = rules.packing(state, lengths, knapsacks), {}
            for e, need in (each for each in enumerate(needs) if each[1]):
                j = min(sum(size < need for size in rules.sizes[e]), len(rules.sizes[e]) - 1)
                bought[relaxation.first[e] + j] = -(-need // rules.sizes[e][j])
            if instance.capacity_model != "E" or max(bought.values()) == 1:
                assert sum(row.terms[j] * count for j, count in bought.items()) >= row.rhs
    assert tight


def test_a_refutation_that_does_not_end_leaves_a_lower_bound_and_says_so(tmp_path, monkeypatch):
    problem = bins("U-U-M-N-S-A-N-N", sizes=(10.0,), volumes=(6.0, 6.0, 6.0, 6.0, 6.0))
    links = [replace(link, modules=(), capacity=10.0) for link in problem.network.links]
    links.append(ar.Link("L3", "a", "b", modules=(ar.Module(10.0, 1.0),)))
    problem = replace(problem, network=replace(problem.network, links=links))
    assert ar.solve(problem, certificate=tmp_path / "proof").details["certificate_bound"] == 2
    monkeypatch.setattr(refuting.Refuter, "_search", lambda *_: None)
    result = ar.solve(problem, certificate=tmp_path / "proof")
    assert (result.bound, ar.check(problem, tmp_path / "proof").bound) == (2, 0)
    assert "ended below" in result.details["certificate_note"]


def test_single_paths_can_make_a_problem_infeasible(tmp_path):
    for problem in (bins(volumes=(6.0,) * 4), triangle("U-U-E-N-S-A-N-N")):
        assert ar.solve(problem, certificate=tmp_path / "proof").status == "infeasible"
        assert ar.check(problem, tmp_path / "proof").status == "infeasible"
