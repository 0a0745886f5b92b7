"""A user's solution or rule in each simulation."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import anyroute as ar
from anyroute.cli.app import app

ENDS = ("AB", "BC", "CD", "DA")
RING = ar.Network(
    "ring",
    tuple(map(ar.Node, "ABCD")),
    tuple(ar.Link(ends, *ends, length=1.0) for ends in ENDS),
    (ar.Demand("d", "A", "B", 4),),
)
DIRECT, AROUND = ("AB",), ("DA", "CD", "BC")


def protected(working, backup):
    routes = (ar.Route("d", "A", "B", links, 1) for links in (working, backup))
    return ar.ProtectedRouting((ar.ProtectedConnection(*routes),))


def test_a_given_routing_is_attacked_beside_ours():
    problem = ar.Survivable(RING)
    run = ar.simulate("attacks", problem, solution=protected(AROUND, DIRECT), attacks=100)
    expected = {row["scheme"]: row["broken_expected"] for row in run.rows}
    assert expected == {"ra": 0.5, "na": 0.5, "given": 1.0}
    assert run.summary["given_times_fewer_broken_expected"] == 0.5
    with pytest.raises(ar.InputError, match="demand 'd' does not survive"):
        ar.simulate("attacks", problem, solution=protected(DIRECT, DIRECT))


def test_a_survivable_routing_loses_only_to_a_risk_group():
    groups = pd.DataFrame({"group": ["duct"] * 2, "link": ["AB", "CD"]})
    options = {"failures": "links,nodes", "risk_groups": groups}
    run = ar.simulate(
        "failures", ar.Survivable(RING), solution=protected(DIRECT, AROUND), **options
    )
    figures = {row["failure"]: (row["hit"], row["lost"], row["excused"]) for row in run.rows}
    assert {name: own for name, own in figures.items() if any(own)} == {
        "duct": (1, 1, 0),
        "AB": (1, 0, 0),
        "A": (0, 0, 1),
        "B": (0, 0, 1),
    }


def test_a_fibre_cut_takes_its_lightpaths_from_the_upper_layer():
    """Link AB has three lightpaths of capacity 2. Two run directly, and one around the ring."""
    prices = [ar.Price("upper", size, size) for size in (0, 2, 6)] + [ar.Price("lower", 4, 1)]
    problem = ar.TwoLayer(RING, prices=prices, links="undirected")
    design = ar.TwoLayerSolution(
        tuple(ar.LinkCapacity(link, 6 * (link == "AB")) for link in ENDS),
        (ar.Route("d", "A", "B", DIRECT, 4),),
        (ar.Lightpaths("AB", DIRECT, 2), ar.Lightpaths("AB", AROUND, 1)),
        tuple(ar.Fibres(link, 1) for link in ENDS),
    )
    run = ar.simulate("failures", problem, solution=design)
    assert {row["failure"]: row["lost"] for row in run.rows} == {"AB": 2, "BC": 0, "CD": 0, "DA": 0}
    assert run.rows[0]["lost_share"] == 0.5


def test_the_commands_take_saved_results(tmp_path):
    def run(*words):
        result = CliRunner().invoke(app, ["simulate", *map(str, words), "--json"])
        assert result.exit_code == 0, result.output
        return json.loads(result.stdout)["rows"]

    saved = tmp_path / "r.json"
    ar.solve(ar.Survivable(RING)).save(saved)
    assert sum(row["restored"] for row in run("failures", saved)) == 1
    assert run("attacks", saved, "--solution", saved)[2]["scheme"] == "given"


def test_own_rules_decide_as_the_built_in_ones_that_they_copy():
    problem = ar.generate("cfa", preset="congested", seed=1)

    def cspf(links, volume):
        return 1 / np.maximum(links.residual, 1e-100)

    def residual(demand, replicas, links):
        return max(replicas, key=lambda r: links.residual[np.array(links.source) == r].sum())

    options = {"requests": 1500, "warmup": 300, "load": 120}
    rules = {"selection": ["residual", residual], "weight": ["cspf", cspf]}
    rows = ar.simulate("routing", problem, **rules, **options).rows
    assert rows[0]["rejection"] > 0
    assert rows[2] == pytest.approx(rows[0])
    # Ours weighs an upstream connection only once the downstream one is routed.
    assert rows[1] == rows[3]
    assert rows[1]["rejection"] == pytest.approx(rows[0]["rejection"], rel=1e-2)
    with pytest.raises(ar.InputError, match="chose 'nowhere' for demand"):
        ar.simulate("routing", problem, selection=lambda *_: "nowhere", **options)
    with pytest.raises(ar.InputError, match="none is negative"):
        ar.simulate("routing", problem, weight=lambda links, _: -links.capacity, **options)


@pytest.mark.parametrize("kind", ["design", "two-layer", "cfa", "rsa", "survivable"])
@pytest.mark.parametrize("links", [("BC",), ("XY",), ()])
def test_a_refused_start_names_the_demand(kind, links):
    offer = {"capacity": 9.0} if kind == "cfa" else {"modules": (ar.Module(4, 1),)}
    network = replace(RING, links=[replace(link, **offer) for link in RING.links])
    problem = ar.load_problem(kind, network)
    good = ar.solve(problem, method="plain").solution
    if kind == "survivable":
        bad = protected(links, AROUND)
    else:
        field = "lightpaths" if kind == "rsa" else "routes"
        bad = replace(good, **{field: (replace(getattr(good, field)[0], links=links),)})
    with pytest.raises(ar.InputError, match="demand 'd'"):
        ar.solve(problem, start=bad)
