"""anyroute simulate rsa"""

from pathlib import Path
from typing import Annotated, Any

from typer import Option

from anyroute.cli import options
from anyroute.cli.deliver import deliver

_POLICIES = (
    "sp, bl1 to bl4, multi, multi-fit, ksp-ff, ff-ksp, ksp-last-fit, ksp-best-fit, ksp-exact-fit, "
    "ksp-random-fit, mscl or FILE.py:FUNCTION; several as a,b."
)


@options.with_instance_options("rsa")
def rsa(
    instance: options.Instance,
    policy: Annotated[str | None, Option(help=_POLICIES)] = None,
    load: Annotated[str | None, Option(help="Erlang (300); 200,300,400 is a sweep.")] = None,
    requests: Annotated[int | None, Option(help="Requests counted per load (200000).")] = None,
    warmup: Annotated[int | None, Option(help="Requests before counting starts.")] = None,
    granularity: Annotated[
        str | None, Option("--granularity", "-g", help="multi: fewest slots of a part (1).")
    ] = None,
    size: Annotated[
        str | None, Option(help="Volume of a request, as 4, 1-16 or 100,200,400.")
    ] = None,
    anycast: Annotated[float | None, Option(help="Anycast share, 0 to 1.")] = None,
    holding: Annotated[float | None, Option(help="Mean holding time (1).")] = None,
    truncate: Annotated[
        bool | None, Option(help="Draw holding times again from twice the mean.")
    ] = None,
    trace: Annotated[Path | None, Option(help="Replay the requests of a CSV file.")] = None,
    preset: Annotated[str | None, Option(help="paper or deeprmsa.")] = None,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
    tables: options.Tables = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Measure the blocking of lightpath requests that come and go."""
    from anyroute.benchmarks.own_code import load_function
    from anyroute.instances.reading import load_problem
    from anyroute.simulation import simulate

    options.check_outputs(output, report, tables=tables)
    problem = load_problem("rsa", instance, **instance_options)
    names = [] if policy is None else [name.strip() for name in policy.split(",")]
    policies = list(map(load_function, names)) or None
    chosen = options.given(
        policy=policies,
        load=load,
        requests=requests,
        warmup=warmup,
        granularity=granularity,
        size=size,
        anycast=anycast,
        holding=holding,
        truncate=truncate,
        trace=trace,
        preset=preset,
    )
    simulation = simulate("rsa", problem, seed=seed, **chosen)
    deliver(simulation, as_json, output, report, tables)
    if simulation.interrupted:
        raise KeyboardInterrupt
