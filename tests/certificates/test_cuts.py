"""Where the proof's cuts come from."""

import random
from dataclasses import dataclass, replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.budget import Budget
from anyroute.checker.relaxation import Relaxation
from anyroute.cuts.derivations import CutSet, Rounded, SurvivingCutSet
from anyroute.solving.certificate import proving, search
from anyroute.solving.certificate.checking import exact_instance
from anyroute.solving.certificate.cut_sets import CutSets
from anyroute.solving.certificate.lemmas import Deriver
from anyroute.solving.certificate.rebuilding import derivable
from anyroute.solving.certificate.roots import root_run
from anyroute.solving.design.branch_and_cut import BranchAndCut
from anyroute.solving.design.derivations import LiftedMetric, LoadLimit, MetricTensions
from anyroute.solving.design.master_search import master_for
from anyroute.solving.mip.rows import Given, Rows
from tests.certificates.files import records_in, triangle
from tests.differential.cases import draw_network


@dataclass(frozen=True)
class Unheard:
    layer: int = 0


def test_only_rows_with_a_known_derivation_enter_a_proof():
    run = root_run(triangle(), 0, Budget())
    context, ones = BranchAndCut(run, master_for(run)).context, np.ones(3)
    cut = CutSet(0, ones > 0, ones > 0, ())
    intact, failed = (LiftedMetric(MetricTensions(0, f, ones, None), ones, ones) for f in (None, 1))
    known = [cut, Rounded(intact, 1.0), LoadLimit(0)]
    unknown = [Given("user"), Unheard(), Rounded(Unheard(), 1.0), replace(cut, layer=1), failed]
    unknown.append(LiftedMetric(Unheard(), ones, ones))
    rows = Rows("any", np.zeros((9, 1)), np.zeros(9), [*unknown, *known])
    assert derivable(rows, context).derivations == known


@pytest.mark.parametrize("model", ["U-U-M-N-C-A-N-N", "D-B-M-Y-C-A-N-N"])
def test_a_network_of_many_blocks_takes_its_cuts_from_them(model, tmp_path, monkeypatch):
    rng, modules = random.Random(0), (ar.Module(10.0, 3.0), ar.Module(40.0, 8.0))
    ends = ["ab", "bc", "cd", "da", "ac", "ae", "af", "bg", "gh", "ci", "dj", "dk"]
    links = [ar.Link(name, *name, modules=modules, setup_cost=1.0) for name in ends]
    nodes = "abcdefghijk"
    demands = [ar.Demand(f"D{k}", *rng.sample(nodes, 2), rng.uniform(2, 19)) for k in range(20)]
    problem = ar.Design(ar.Network("spurs", map(ar.Node, nodes), links, demands), model)
    monkeypatch.delattr(proving, "solve_root")
    result = ar.solve(problem, certificate=tmp_path / "proof")
    assert ar.check(problem, tmp_path / "proof").bound == result.objective
    monkeypatch.setattr(search, "MAX_NODES", 0)
    with_blocks = ar.solve(problem, certificate=tmp_path / "root").details["certificate_bound"]
    monkeypatch.setattr(search.ProofSearch, "start_with", lambda *_: None)
    without = ar.solve(problem, certificate=tmp_path / "root").details["certificate_bound"]
    assert with_blocks > without


@pytest.mark.parametrize("model", ["U-U-M-N-C-A-N-N", "U-U-L-Y-C-A-N-N"])
def test_a_prohibitive_price_leaves_the_others_their_digits(model, tmp_path):
    network = draw_network(random.Random(f"{model}0"), model, most_nodes=5)
    dear = replace(network.links[0], id="dear", capacity=0.0, capacity_cost=0.0, routing_cost=1e15)
    dear = replace(dear, modules=(ar.Module(5.0, 1.0),))
    problem = ar.Design(replace(network, links=(*network.links, dear)), model)
    result = ar.solve(problem, certificate=tmp_path / "proof")
    assert ar.check(problem, tmp_path / "proof").bound > 0.999 * result.objective
    assert records_in(tmp_path / "proof")[0]["version"] == 1


def test_a_cut_that_survives_any_failure_is_derived_with_its_spare_module():
    """Any two of three parallel links need four modules, so all three need at least five."""
    links = [ar.Link(f"L{e}", "a", "b", modules=(ar.Module(10.0, 1.0),)) for e in range(3)]
    network = ar.Network("three", map(ar.Node, "ab"), links, [ar.Demand("d", "a", "b", 35.0)])
    problem = ar.Design(network, "U-U-M-N-C-A-N-U")
    deriver = Deriver(Relaxation(exact_instance(problem), [None] * 3))
    cuts = CutSets(master_for(root_run(problem, 0, Budget())), deriver)
    for subset, modules in ((False, 5), (True, 6)):
        given = SurvivingCutSet(0, np.array([True, False]), (10.0,), np.full(3, subset))
        lemma = cuts.rebuilt(given).lemma
        assert lemma.rhs / lemma.vector[[0, 4, 8]] == pytest.approx([modules] * 3)
