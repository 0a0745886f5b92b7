"""anyroute simulate routing, and anyroute simulate failures"""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from anyroute.cli import options
from anyroute.cli.deliver import deliver
from anyroute.cli.solve import EXIT_CODES
from anyroute.errors import InputError

_SELECTIONS = "Replica choice: hops, widest, residual, joint or FILE.py:FUNCTION; several (all)."
_WEIGHTS = "mha, cspf, lioa or FILE.py:FUNCTION; several as a,b (all)."


@options.with_instance_options("cfa")
def routing(
    instance: options.Instance,
    selection: Annotated[str | None, Option(help=_SELECTIONS)] = None,
    weight: Annotated[str | None, Option(help=_WEIGHTS)] = None,
    load: Annotated[str | None, Option(help="Erlang (one per demand); a,b,c is a sweep.")] = None,
    requests: Annotated[int | None, Option(help="Requests counted per load.")] = None,
    warmup: Annotated[int | None, Option(help="Requests before counting starts.")] = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
    tables: options.Tables = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Measure the rejection of unicast and anycast requests that come and go."""
    from anyroute.benchmarks.own_code import load_function
    from anyroute.instances.reading import load_problem
    from anyroute.simulation import simulate

    options.check_outputs(output, report, tables=tables)
    problem = load_problem("cfa", instance, **instance_options)
    chosen = options.given(load=load, requests=requests, warmup=warmup)
    for name, rules in options.given(selection=selection, weight=weight).items():
        chosen[name] = [load_function(each.strip()) for each in rules.split(",") if each.strip()]
    simulation = simulate("routing", problem, seed=seed, **chosen)
    deliver(simulation, as_json, output, report, tables)
    if simulation.interrupted:
        raise KeyboardInterrupt


@options.with_instance_options("cfa")
def failures(
    instance: options.Instance,
    method: Annotated[str, Option(help="Route by exact, plain or a heuristic.")] = "search",
    solution: Annotated[Path | None, Option(help="Test this saved result instead.")] = None,
    failures: Annotated[
        str | None,
        Option(help="For a saved result, what fails: links, nodes, both as a,b, or none."),
    ] = None,
    risk_groups: Annotated[
        Path | None, Option(metavar="FILE", help="For a saved result: links that fail together.")
    ] = None,
    time_limit: Annotated[float, Option(help="Seconds for routing.")] = 60.0,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
    tables: options.Tables = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Show the traffic that each failure loses, in a flow assignment or in a saved result."""
    from anyroute.instances.reading import load_problem, read, read_risk_groups
    from anyroute.simulation import network_result, simulate
    from anyroute.solving.result import Result

    options.check_outputs(output, report, tables=tables)
    saved = Result.load(solution) if solution else None
    chosen = options.given(failures=failures, risk_groups=risk_groups)
    if design := network_result(saved or instance):
        kind = design.problem.kind
        owner = "a design's result" if kind == "design" else f"a {kind} result"
        if risk_groups:
            columns = instance_options.pop("columns", None)
            chosen["risk_groups"] = read_risk_groups(
                risk_groups,
                getattr(design.problem, "lower_network", design.problem.network),
                columns,
            )
        for name in [*instance_options, *(["method"] if method != "search" else [])]:
            raise InputError(f"--{name.replace('_', '-')} has no meaning for {owner}")
        if saved and not _same_links(read(instance), design.problem.network):
            raise InputError(f"is a design of another network than {instance}", solution)
        simulation = simulate("failures", design, **chosen)
    else:
        for name in chosen:
            wanted = "a design's result, or a two-layer or survivable one"
            raise InputError(f"--{name.replace('_', '-')} needs {wanted}")
        problem = load_problem("cfa", instance, **instance_options)
        simulation = simulate(
            "failures", problem, solution=saved, method=method, time_limit=time_limit, seed=seed
        )
    deliver(simulation, as_json, output, report, tables)
    if simulation.interrupted:
        raise KeyboardInterrupt
    raise Exit(EXIT_CODES[simulation.summary.get("status", "feasible")])


def _same_links(*networks: Any) -> bool:
    ends = ({(link.id, link.source, link.target) for link in each.links} for each in networks)
    return len(set(map(frozenset, ends))) == 1
