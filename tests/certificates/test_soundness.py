"""What the checker accepts is held against an optimum that was found without it."""

import functools
import math
import random
from fractions import Fraction

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import anyroute as ar
from anyroute.checker.relaxation import Relaxation
from anyroute.checker.rows import BITS, Row, Rules
from anyroute.checker.values import Refused, in_decimals
from anyroute.solving.certificate.checking import exact_instance
from anyroute.solving.certificate.lemmas import Deriver
from tests.certificates.files import proved, records_in, triangle
from tests.certificates.test_false_proofs import mutated
from tests.differential import reference
from tests.differential.cases import draw_network

MODELS = [
    "U-U-M-N-C-A-N-N",
    "D-B-M-Y-C-A-N-N",
    "D-D-M-Y-C-A-Y-N",
    "U-U-E-Y-C-E-N-N",
    "D-B-E-N-C-A-Y-N",
    "D-B-S-Y-C-E-Y-N",
    "U-U-L-Y-C-A-N-N",
    "D-B-L-N-C-A-N-U",
    "U-U-M-Y-C-A-N-U",
    "D-B-E-Y-C-A-N-U",
]
NOISE = 1e-6


@functools.cache
def case(model, seed):
    network = draw_network(random.Random(f"{model} {seed}"), model, most_nodes=4)
    problem = ar.Design(network, model)
    return problem, reference.optimum(problem)


@pytest.mark.parametrize("model", MODELS)
def test_random_changes_to_a_valid_file_prove_no_more_than_the_optimum(model, tmp_path):
    (problem, optimum), rng = case(model, 0), random.Random(model)
    ar.solve(problem, certificate=tmp_path / "proof")
    instance, records = exact_instance(problem), records_in(tmp_path / "proof")
    assert (proved(instance, records) or math.inf) >= optimum * (1 - 1e-4) or optimum == 0
    for _ in range(60):
        try:
            bound = proved(instance, mutated(records, rng))
        except Refused:
            continue
        assert (math.inf if bound is None else bound) <= optimum * (1 + NOISE)


def random_rows(rules, rng):
    """Every rule with any arguments, as someone might use them who wants a false bound."""
    instance, rows = rules.instance, []
    links = len(instance.links)
    channels = links * (2 if instance.link_model == "B" else 1)

    def numbers(count, most):
        return [rng.randint(0, most) for _ in range(count)]

    def add(rule, *arguments):
        rows.append(rules.derive(rule, arguments, rows))
        if rows[-1].rhs > 0 and (factors := [a for a in rows[-1].terms.values() if a > 0]):
            rows.append(
                rules.derive("round", [len(rows) - 1, str(rng.choice(factors) / 2**BITS)], rows)
            )

    for _ in range(60):
        state = rng.randrange(len(instance.states))
        flows = sum(bool(v) for _, volumes in rules.state(state)[1] for v in volumes)
        most, forms = rng.choice([1, 1, 3]), rng.choice([[], numbers(links, 2)])
        tensions = rng.choice([[], [numbers(channels, most) for _ in range(flows)]])
        lengths = numbers(channels, most * (not tensions or rng.random() < 0.5))
        add("metric", state, lengths, rng.choice([[], numbers(links, most)]), forms, tensions)
    for e in range(links):
        add("capacity", e)
    for _ in range(15):
        bare = [e for e in range(links) if not rules.relaxation.offers[e].free]
        cut = [e for e in bare if rng.random() < 0.7]
        add("connect", cut, [e for e in cut if rng.random() < 0.5])
        add("sum", [rng.sample(range(len(rows)), 3), numbers(3, 4)])
    asking = [n for n, row in enumerate(rows) if row.rhs > 0]
    for first in range(0, len(asking), 3):
        rows.append(rules.derive("spare", [asking[first : first + 1 + first % 4]], rows))
    return rows


def integer_optimum(relaxation, rows, rng):
    """Of the rows, and of the bounds that the checker gives to random sums on single links."""
    rows = list(rows)
    for first, offer in zip(relaxation.first, relaxation.offers, strict=True):
        for _ in range(8):
            terms = {first + j: rng.randint(-3, 3) for j in range(len(offer.sizes) + 1)}
            least = relaxation.bounds(terms)[0]
            rows.append(Row({j: a << BITS for j, a in terms.items()}, least << BITS))
    matrix = np.zeros((len(rows), len(relaxation.costs)))
    for line, row in zip(matrix, rows, strict=True):
        line[list(row.terms)] = [a / 2**BITS for a in row.terms.values()]
    found = milp(
        [cost / relaxation.cost_unit for cost in relaxation.costs],
        constraints=LinearConstraint(matrix, [row.rhs / 2**BITS - 1e-9 for row in rows]),
        integrality=relaxation.integer,
        bounds=Bounds(0, relaxation.upper),
    )
    return float(relaxation.fixed_cost) + found.fun if found.success else math.inf


def test_no_use_of_the_rules_cuts_off_the_optimum():
    reached = 0
    for model in MODELS:
        for seed in range(3):
            (problem, optimum), rng = case(model, seed), random.Random(seed)
            relaxation = Relaxation(exact_instance(problem), [None] * len(problem.network.links))
            bound = integer_optimum(relaxation, random_rows(Rules(relaxation), rng), rng)
            assert bound <= optimum * (1 + 1e-4) + NOISE, (model, seed)
            reached += bound >= optimum * (1 - 1e-4)
    assert reached >= 8  # or the rows would be too weak to show a false one


def on_grid(number):
    return in_decimals(Fraction(number, 2**BITS))


def test_rounding_keeps_every_whole_point_and_cuts_off_a_fractional_one():
    rules = Rules(Relaxation(exact_instance(triangle()), [None] * 3))
    assert rules.round(Row({0: 10, 4: 4, 2: 7, 3: -1}, 15), on_grid(10)) == (
        {0: 5, 4: 4, 2: 7, 3: 0},
        10,
    )
    rng = random.Random(0)
    for _ in range(300):
        row = Row({j: rng.randint(-12, 12) for j in (0, 4, 2)}, rng.randint(-20, 30))
        derived = rules.normalised(rules.round(row, on_grid(rng.randint(1, 13))))
        for point in ({0: a, 4: b, 2: Fraction(c, 4)} for a, b, c in np.ndindex(4, 4, 5)):
            if sum(row.terms[j] * point[j] for j in point) >= row.rhs:
                assert sum(a * point[j] for j, a in derived.terms.items()) >= derived.rhs


def test_sparing_keeps_every_whole_point_and_asks_for_one_more():
    rules, rng = Rules(Relaxation(exact_instance(triangle()), [None] * 3)), random.Random(0)
    # Any two of three links have two modules, so all three have three.
    pairs = [Row({a: 1, b: 1}, 2) for a, b in ((0, 4), (0, 8), (4, 8))]
    terms, rhs = rules.spare(pairs)
    assert [rhs / terms[j] for j in (0, 4, 8)] == [3, 3, 3]
    points = [{0: a, 4: b, 8: c, 2: Fraction(d, 4)} for a, b, c, d in np.ndindex(4, 4, 3, 3)]
    for _ in range(100):
        rows = [
            Row({j: rng.randint(-1, 6) for j in rng.sample([0, 4, 8, 2], 3)}, rng.randint(1, 5))
            for _ in range(rng.randint(1, 4))
        ]
        derived = rules.spare(rows)
        for point in points:
            *given, met = (
                sum(a * point[j] for j, a in t.items()) >= b for t, b in [*rows, derived]
            )
            assert met or not all(given)


def test_scaling_rounds_coefficients_up_and_the_right_side_down():
    rules, large = Rules(Relaxation(exact_instance(triangle()), [None] * 3)), 2**BITS
    row = rules.normalised(Row({0: 3, 4: -1, 8: 1}, 1))
    assert row == ({0: large, 4: -(large // 3), 8: large // 3 + 1}, large // 3)


@pytest.mark.parametrize("model", ["U-U-M-N-C-A-N-U", "D-B-M-N-C-A-N-N", "D-D-M-N-C-A-N-U"])
def test_the_writers_fast_distances_are_the_checkers(model):
    network = ar.generate("design", preset="tiny", seed=1).network
    unicast = [demand for demand in network.demands if not demand.anycast]
    problem = ar.Design(ar.Network("n", network.nodes, network.links, unicast), model)
    relaxation = Relaxation(exact_instance(problem), [None] * len(network.links))
    ours, theirs, rng = Deriver(relaxation), Rules(relaxation), random.Random(0)
    for state in range(len(relaxation.instance.states)):
        lengths = [rng.randrange(2**40) for _ in range(problem.graph.resource_count)]
        assert ours.traffic(state, lengths, []) == theirs.traffic(state, lengths, [])
