"""The tabu search of the tree, with the other heuristics off."""

import pytest

import anyroute as ar


@pytest.mark.parametrize("objective", ["del", "rcl"])
def test_tabu_search_alone_nearly_reaches_the_optimum(objective):
    options = {"unicast_demands": 30, "anycast_demands": 10, "objective": objective}
    problem = ar.generate("cfa", preset="small", seed=26, **options)
    optimum = ar.solve(problem).objective

    def excess(off):
        parameters = {"off": off, "tabu.delay": 0.0, "tabu.weight": 3.0}
        result = ar.solve(problem, node_limit=1, parameters=parameters)
        return result.objective / optimum - 1

    assert excess("annealing,lns") < 0.2 * excess("annealing,lns,tabu")
