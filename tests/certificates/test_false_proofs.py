"""Each rule of the format, broken in turn."""

import copy
import gzip
import io
import json
import random
import tracemalloc
from dataclasses import replace

import pytest

import anyroute as ar
from anyroute.checker import certificate
from anyroute.checker.certificate import check, read_instance
from anyroute.checker.instance import Instance
from anyroute.checker.values import Refused
from anyroute.instances.formats.documents import problem_to_document
from anyroute.solving.certificate.checking import exact_instance
from tests.certificates.files import checked, header, packed, proved, triangle

PROBLEM = triangle()
# The variables 0, 4 and 8 count the modules of ab, ac and cb. The optimum is 2 x ab, for 6.
# Row 1 is ab + ac >= 1.5, row 2 is (ab + ac) / 2 >= 1, and row 4 is (ab + cb) / 2 >= 1.
VALID = [
    header(PROBLEM, "6", [["2"], ["0"], ["0"]]),
    [[0, 0, "15", [0]]],
    [None, None, None],
    ["metric", 0, [3, 2, 1], [], [], []],
    ["metric", 0, [1, 1, 0], [], [], []],
    ["round", 1, "0.6667"],
    ["metric", 0, [1, 0, 1], [], [], []],
    ["round", 3, "0.6667"],
    ["form", [[0], [1]]],
    ["branch", 12, 1],
    ["leaf", 80, [[2, 4], [4, 4]], [[], []]],
    ["leaf", 80, [[], []], [[12], [3]]],
]
FLOWS, OFFERS, METRIC, ROUND, FORM, BRANCH, DOWN, UP = 1, 2, 4, 5, 8, 9, 10, 11


def changed(line, record):
    return [*VALID[:line], *([] if record is None else [record]), *VALID[line + 1 :]]


def test_the_proof_by_hand_holds():
    assert checked(PROBLEM, VALID)[:2] == (6, 6)


BROKEN = {
    "a higher claim": (0, VALID[0] | {"bound": "6.0000001"}, "prove less"),
    "a claim of infeasibility": (0, VALID[0] | {"bound": None}, "prove less"),
    "a later version": (0, VALID[0] | {"version": 3}, "version"),
    "an unknown key": (0, VALID[0] | {"cutoff": "1"}, "cutoff"),
    "a smaller multiplier": (DOWN, ["leaf", 80, [[2, 4], [1, 1]], [[], []]], "prove less"),
    "a larger multiplier": (DOWN, ["leaf", 80, [[2, 4], [90, 3]], [[], []]], "prove less"),
    "a negative multiplier": (DOWN, ["leaf", 80, [[2, 4], [3, -3]], [[], []]], "whole number"),
    "a multiplier in floats": (DOWN, ["leaf", 80, [[2, 4], [4, 4.0]], [[], []]], "whole number"),
    "a multiplier of true": (DOWN, ["leaf", 80, [[2, 4], [3, True]], [[], []]], "whole number"),
    "a row from the end": (DOWN, ["leaf", 80, [[2, -1], [4, 4]], [[], []]], "whole number"),
    "a missing multiplier": (DOWN, ["leaf", 80, [[2, 4], [3]], [[], []]], "2 entries"),
    "a leaf outside its box": (DOWN, VALID[UP], "prove less"),
    "the wrong side of a form": (UP, ["leaf", 80, [[], []], [[12], [-3]]], "prove less"),
    "a missing branch": (UP, None, "ends too early"),
    "a missing branching": (BRANCH, None, "goes on"),
    "a branch beyond the box": (BRANCH, ["branch", 12, 2], "from 0 to 1"),
    "a branch at a fraction": (BRANCH, ["branch", 12, 1.5], "whole number"),
    "a branch on a load": (BRANCH, ["branch", 2, 0], "continuous"),
    "a form with a load": (FORM, ["form", [[0, 2], [1, 1]]], "continuous"),
    "a negative divisor": (ROUND, ["round", 1, "-0.6667"], "not negative"),
    "a divisor of zero": (ROUND, ["round", 1, "0"], "whole number"),
    "another divisor": (ROUND, ["round", 1, "0.1"], "prove less"),
    "a row that cites itself": (ROUND, ["round", 2, "0.7"], "from 0 to 1"),
    "a cycle among rows": (ROUND, ["sum", [[4], [1]]], "from 0 to 1"),
    "a negative weight": (ROUND, ["sum", [[0, 1], [2, -1]]], "whole number"),
    "sparing a later row": (ROUND, ["spare", [0, 2]], "from 0 to 1"),
    "sparing no row": (ROUND, ["spare", []], "asks for nothing"),
    "a row without a reason": (ROUND, ["given", [[0], [1]], 2], "no rule"),
    "a stated right side": (ROUND, ["round", 1, "0.7", 3], "no rule"),
    "a negative length": (METRIC, ["metric", 0, [1, 2, -1], [], [], []], "whole number"),
    "a missing length": (METRIC, ["metric", 0, [1, 1], [], [], []], "3 entries"),
    "a cut that leaks": (METRIC, ["metric", 0, [1, 0, 0], [], [], []], "prove less"),
    "a failure that is none": (METRIC, ["metric", 1, [1, 0, 0], [], [], []], "from 0 to 0"),
    "surplus tensions": (METRIC, ["metric", 0, [0] * 3, [], [], [[1] * 3] * 2], "1 entries"),
    "a dearer column": (OFFERS, [[[["10", "4"]], [[[0], [1]]]], None, None], "not covered"),
    "a smaller column": (OFFERS, [[[["9", "3"]], [[[0], [1]]]], None, None], "not covered"),
    "a dropped module": (OFFERS, [[[], [[[], []]]], None, None], "not covered"),
    "a module without a cover": (OFFERS, [[[], []], None, None], "1 entries"),
    "a design that is too small": (0, header(PROBLEM, "3", [["1"], ["0"], ["0"]]), "overloaded"),
    "half a module": (0, header(PROBLEM, "4", [["1.5"], ["0"], ["0"]]), "no whole number"),
    "a negative count": (0, header(PROBLEM, "4", [["2"], ["-1"], ["0"]]), "not negative"),
    "a design without flows": (FLOWS, [], "not delivered"),
    "too little flow": (FLOWS, [[0, 0, "14.9999999", [0]]], "not delivered"),
    "a path that ends early": (FLOWS, [[0, 0, "15", []]], "not admissible"),
    "a path that jumps": (FLOWS, [[0, 0, "15", [2]]], "not admissible"),
    "a flow from the target": (FLOWS, [[1, 0, "15", []]], "wrong ends"),
}


@pytest.mark.parametrize("fault", BROKEN)
def test_a_broken_rule_is_refused(fault):
    line, record, cause = BROKEN[fault]
    with pytest.raises(Refused, match=cause):
        checked(PROBLEM, changed(line, record))


def test_another_instance_is_refused_even_under_its_own_fingerprint():
    lighter = triangle(volume=9.0)
    with pytest.raises(Refused, match="another instance"):
        checked(lighter, VALID)
    with pytest.raises(Refused, match="for the model"):
        checked(triangle("D-B-M-N-C-A-N-N"), VALID)
    with pytest.raises(Refused):
        checked(lighter, changed(0, header(lighter, "6", VALID[0]["design"])))


DIRECT, AROUND = [0, 0, "15", [0]], [0, 0, "15", [1, 2]]
SPLIT = [[0, 0, "7.5", [0]], [0, 0, "7.5", [1, 2]]]
ANYCAST = {"target": None, "replicas": ("b", "c"), "upstream": 1.0}
DESIGN_RULES = {
    "several modules": (triangle("U-U-E-N-C-A-N-N"), [[DIRECT]]),
    "a demand is split": (triangle("U-U-M-N-S-A-N-N"), [SPLIT]),
    "a unit is split": (triangle("U-U-M-N-I-A-N-N"), [SPLIT]),
    "not admissible#hops": (triangle("U-U-M-N-C-A-Y-N", max_hops=1), [[AROUND]]),
    "not admissible#list": (triangle("U-U-M-N-C-E-N-N", paths=(("ab",),)), [[AROUND]]),
    "not admissible#way": (
        triangle("D-D-M-N-C-A-N-N", source="b", target="a"),
        [[[1, *DIRECT[1:]]]],
    ),
    "overloaded": (triangle(options={"max_utilisation": 0.7}), [[DIRECT]]),
    "a failed link": (triangle("U-U-M-N-C-A-N-U"), [[DIRECT]] * 4),
    "intact working path": (triangle("U-U-M-N-C-A-N-S"), [[[0, 0, "18", [1, 2]]], [AROUND]]),
    "lacks its two paths": (triangle("U-U-M-N-S-A-N-P"), [SPLIT]),
    "both paths can fail": (
        triangle("U-U-M-N-S-A-N-P", options={"risk_groups": (ar.RiskGroup("g", ("ab", "cb")),)}),
        [[DIRECT, AROUND]],
    ),
    "replicas differently": (triangle(**ANYCAST), [[[1, 0, "15", [0]], [2, 1, "1", [1]]]]),
    "not know all rules": (triangle(options={"place_replicas": 1}, target=None), [[DIRECT]]),
}


@pytest.mark.parametrize("rule", DESIGN_RULES)
def test_a_design_must_keep_each_rule(rule):
    problem, flows = DESIGN_RULES[rule]
    empty_leaf = ["leaf", 0, [[], []], [[], []]]
    with pytest.raises(Refused, match=rule.partition("#")[0]):
        checked(problem, [header(problem, "0", [["2"]] * 3), *flows, [None] * 3, empty_leaf])


def test_a_required_link_must_be_bought():
    problem = triangle(options={"require": ("ac",)})
    with pytest.raises(Refused, match="required"):
        checked(problem, changed(0, header(problem, "6", VALID[0]["design"])))


@pytest.mark.parametrize(("volume", "optimum"), [(20.0, 6), (20.00000001, 6), (20.000001, 9)])
def test_the_bound_allows_for_the_noise_that_a_design_may_use(volume, optimum, tmp_path):
    problem = triangle(volume=volume)
    ar.solve(problem, certificate=tmp_path / "proof")
    found = ar.check(problem, tmp_path / "proof")
    assert found.bound == found.objective == optimum


def test_a_link_with_capacity_of_its_own_is_in_no_connectivity_row():
    links = [replace(link, capacity=20.0) for link in PROBLEM.network.links]
    problem = ar.Design(replace(PROBLEM.network, links=links))
    with pytest.raises(Refused, match="capacity of its own"):
        checked(problem, [header(problem, "0"), [None] * 3, ["connect", [0, 1], []]])


@pytest.mark.parametrize("place", ["", "network", "links", "demands"])
def test_an_unknown_key_of_the_instance_is_never_passed_over(place):
    document = problem_to_document(PROBLEM)
    network = document["network"]
    holder = {"": document, "network": network}.get(place) or network[place][0]
    holder["discount"] = 0.5
    with pytest.raises(Refused, match="discount"):
        Instance(json.dumps(document))


@pytest.mark.parametrize(
    "text",
    [
        "",
        "{",
        "[" * 100_000,
        '{"format": 1e999999999}',
        "NODES ( a b ) LINKS ( L ( a b ) 0 0 0 0 ( 10 -1 ) ) DEMANDS ( )",
        "NODES ( a b ) LINKS ( L ( a b ) 0 0 0 ( 10 1 ) ) DEMANDS ( )",
        "NODES ( a b ) LINKS ( L ( a c ) 0 0 0 0 ( 10 1 ) ) DEMANDS ( )",
        "NODES ( a b ) LINKS ( ) LINKS ( ) DEMANDS ( )",
        "NODES ( a b ) LINKS ( ) DEMANDS ( ) DEMAND ( )",
        "NODES ( a a ) LINKS ( ) DEMANDS ( )",
        "(" * 100_000,
    ],
    ids=range(11),
)
def test_a_bad_instance_is_refused(text, tmp_path):
    (tmp_path / "bad").write_text(text)
    with pytest.raises(Refused, match="instance cannot be read"):
        read_instance(tmp_path / "bad")


def test_a_damaged_file_is_refused():
    content, instance = packed(VALID), exact_instance(PROBLEM)
    damaged = [b"", b"text", gzip.compress(b"[" * 100_000 + b"\n"), content + packed([[]])]
    damaged += [content[:end] for end in range(0, len(content), 7)]
    damaged += [content[:40] + bytes(8) + content[48:], content[:-8] + bytes(8)]
    for each in damaged:
        with pytest.raises(Refused):
            check(instance, io.BytesIO(each))


def test_an_endless_line_is_refused_in_little_memory():
    content = gzip.compress(b"[" + b"0," * 5_000_000, 1) * 50
    tracemalloc.start()
    try:
        with pytest.raises(Refused, match="too long"):
            check(exact_instance(PROBLEM), io.BytesIO(content))
        assert tracemalloc.get_traced_memory()[1] < 4 * certificate.MAX_LINE
    finally:
        tracemalloc.stop()


def test_rows_depth_and_numbers_have_limits(monkeypatch):
    with pytest.raises(Refused, match="whole number"):
        checked(PROBLEM, changed(UP, ["leaf", 10**9, [[], []], [[], []]]))
    with pytest.raises(Refused, match="decimal number"):
        checked(PROBLEM, changed(0, VALID[0] | {"bound": "1e999999999"}))
    monkeypatch.setattr(certificate, "MAX_TERMS", 500)
    with pytest.raises(Refused, match="too many rows"):
        checked(PROBLEM, [*VALID[:FORM], *[VALID[METRIC]] * 100, *VALID[FORM:]])
    monkeypatch.setattr(certificate, "MAX_DEPTH", 1)
    with pytest.raises(Refused, match="too deep"):
        checked(PROBLEM, changed(DOWN, ["branch", 4, 0]))


def mutated(records, rng):
    """One record dropped, doubled or moved, or one value within a record changed."""
    records, line = copy.deepcopy(records), rng.randrange(1, len(records))
    if rng.random() < 0.2:
        record = records.pop(line)
        for _ in range(rng.randrange(3)):
            records.insert(rng.randint(1, len(records)), record)
        return records
    holder, place = records, line
    while isinstance(holder[place], list) and holder[place] and rng.random() < 0.97:
        holder, place = holder[place], rng.randrange(len(holder[place]))
    old = holder[place]
    others = [0, -1, None, [], "1", "0.5", "leaf", 2**200, {}]
    numbers = [old + 1, old - 1, 2 * old, old // 2, -old, 0] if isinstance(old, int) else others
    holder[place] = rng.choice(numbers if rng.random() < 0.9 else others)
    return records


def test_no_change_to_the_proof_by_hand_proves_more():
    rng, instance, accepted = random.Random(0), exact_instance(PROBLEM), 0
    for _ in range(500):
        try:
            bound = proved(instance, mutated(VALID, rng))
        except Refused:
            continue
        accepted += 1
        assert bound is not None and bound <= 6
    assert accepted > 50


@pytest.mark.parametrize("spared", [{"protect": 0.0}, {"options": {"unprotectable": "excuse"}}])
def test_a_demand_that_need_not_be_protected_needs_no_pair_in_its_list(spared):
    rest = [[None] * 3, ["metric", 0, [0] * 3, [], [], []], ["leaf", 80, [[0], [99]], [[], []]]]
    protected = triangle("U-U-M-N-S-E-N-P", paths=(("ab",),))
    assert checked(protected, [header(protected, None), *rest]).bound is None
    problem = triangle("U-U-M-N-S-E-N-P", paths=(("ab",),), **spared)
    with pytest.raises(Refused, match="prove less"):
        checked(problem, [header(problem, None), *rest])
