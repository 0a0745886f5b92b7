"""Few, wide requests under free routing: ``python benchmarks/rsa-wide.py SECONDS``."""

import os
import sys
from pathlib import Path

import anyroute as ar

folder = Path(os.environ["ANYROUTE_DATA"]) / "rsa-wide"
for demands in sorted(folder.glob("*.demands.csv")):
    links = folder / f"{demands.name.partition('_')[0]}.csv"
    problem = ar.load_problem("rsa", links, demands=demands, guard=0, links="undirected")
    result = ar.solve(problem, time_limit=float(sys.argv[1]))
    name = demands.name.removesuffix(".demands.csv")
    print(name, result.status, result.objective, result.bound, f"{result.seconds:.1f}", flush=True)
