"""The baselines of online RSA, the figures of the spectrum, and what a policy may see."""

from dataclasses import replace

import numpy as np
import pytest

import anyroute as ar
from anyroute.instances.rsa import Occupied
from anyroute.simulation.rsa.compiled import CompiledEngine
from anyroute.simulation.rsa.layout import lay_out
from anyroute.simulation.rsa.policies import POLICIES
from anyroute.simulation.rsa.traffic import Chunk

LINK = ar.Network("link", (ar.Node("A"), ar.Node("B")), (ar.Link("L", "A", "B", length=900.0),))
NSFNET = ar.read("nsfnet")


def one_link(slots, occupied=(), **options):
    blocks = [Occupied("L", slot, slot) for slot in occupied]
    return ar.RSA(LINK, slots=slots, guard=0, links="undirected", occupied=blocks, **options)


@pytest.mark.parametrize(
    ("policy", "volume", "first_slot"),
    [
        ("ff-ksp", 2, 1),
        ("ksp-last-fit", 2, 17),
        ("ksp-best-fit", 1, 11),
        ("ksp-exact-fit", 1, 1),
        ("ksp-exact-fit", 3, 7),
        ("mscl", 2, 11),
    ],
)
def test_each_rule_takes_its_gap(policy, volume, first_slot):
    """The gaps are 1-5, 7-9, 11-12 and 14-18."""
    layout = lay_out(one_link(18, (6, 10, 13), paths=1), [ar.Demand("", "A", "B", 1)], (1, 3))
    chunk = Chunk(np.zeros(1), np.ones(1), np.zeros(1, np.int64), np.array([float(volume)]))
    assert CompiledEngine(layout, policy, 1).serve(chunk)[0, 3] + 1 == first_slot


def test_mscl_blocks_less_than_first_fit():
    run = ar.simulate("rsa", NSFNET, preset="deeprmsa", policy="ksp-ff,mscl", requests=20_000)
    assert run.rows[1]["blocking"] < 0.85 * run.rows[0]["blocking"]


@pytest.mark.parametrize("policy", ["ksp-ff", "ksp-random-fit", "mscl"])
def test_both_engines_give_one_row_under_modes_and_occupied_slots(policy):
    modes = [{"name": "a", "rate": 100, "slots": 2}, {"name": "b", "rate": 400, "slots": 3}]
    modes[1]["reach"] = 2000
    occupied = [Occupied(link.id, 4, 5) for link in NSFNET.links[::2]]
    problem = ar.RSA(NSFNET, slots=20, paths=2, modulation=modes, occupied=occupied)
    options = {"size": [100, 200, 400], "anycast": 0, "load": 60, "warmup": 50, "requests": 150}
    fast, slow = ar.simulate("rsa", problem, policy=[policy, POLICIES[policy]], **options).rows
    assert fast == slow | {"policy": policy}
    assert fast["blocking"] > 0


def test_utilisation_is_the_carried_load():
    row = ar.simulate("rsa", one_link(12, (11, 12)), load=7).rows[0]
    assert row["utilisation"] == pytest.approx((7 * (1 - 0.07874) + 2) / 12, rel=0.01)


def test_fragmentation_and_the_view_of_a_policy(tmp_path):
    trace = tmp_path / "t.csv"
    trace.write_text("arrival,holding,source,target,volume\n0,1.5,A,B,2\n1,9,A,B,3\n2,9,A,B,1\n")
    seen = []

    def watching(request, network):
        slots = network.in_use(request.paths[0].fibres[0])
        live = [(each.first_slot, each.request.departure) for each in network.lightpaths]
        seen.append((np.flatnonzero(slots).tolist(), live, slots.flags.writeable))
        return POLICIES["ksp-ff"](request, network)

    run = ar.simulate("rsa", one_link(10), trace=trace, warmup=2, policy=["ksp-ff", watching])
    assert seen[-1] == ([2, 3, 4], [(3, 10)], False)
    for row in run.rows:
        assert (row["utilisation"], row["fragmentation"]) == pytest.approx((0.3, 1 - 5 / 7))


def test_a_list_of_sizes_is_drawn_evenly():
    volumes = []
    ar.simulate(
        "rsa", LINK, size="100,400", requests=99, policy=lambda r, _: volumes.append(r.volume)
    )
    assert set(volumes) == {100, 400}
    assert np.mean(volumes) == pytest.approx(250, rel=0.06)
    assert {d.volume for d in ar.generate("rsa", "nsfnet", size="2,5").requests} == {2, 5}


def test_a_pair_out_of_reach_is_counted_apart():
    problem = one_link(10, modulation=[{"name": "short", "rate": 100, "reach": 500}])
    with pytest.warns(ar.InputWarning, match="no format reaches .* 2 of 2 pairs"):
        row = ar.simulate("rsa", problem, load=1, requests=100).rows[0]
    assert (row["blocking"], row["reach_blocking"], row["path_blocking"]) == (1, 1, 0)


def test_blocking_on_the_default_servers_is_noted():
    problem = ar.RSA(NSFNET, alpha=100)
    assert "servers=inf" in ar.simulate("rsa", problem, requests=500).summary["servers"]
    free = ar.simulate("rsa", replace(problem, servers=float("inf")), requests=500)
    assert "servers" not in free.summary
    assert free.rows[0]["dc_blocking"] == 0
