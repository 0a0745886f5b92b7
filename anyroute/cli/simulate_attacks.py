"""anyroute simulate attacks"""

from pathlib import Path
from typing import Annotated, Any

from typer import Exit, Option

from anyroute.cli import options
from anyroute.cli.deliver import deliver
from anyroute.cli.solve import EXIT_CODES


@options.with_instance_options("survivable")
def attacks(
    instance: options.Instance,
    attacks: Annotated[int, Option(help="How many attacks to draw.")] = 10_000,
    method: Annotated[str, Option(help="Route by exact, plain or k-penalty.")] = "exact",
    solution: Annotated[Path | None, Option(help="Attack this saved result too.")] = None,
    time_limit: Annotated[float, Option(help="Seconds for routing both schemes.")] = 60.0,
    conflict_limit: Annotated[
        int | None, Option(help="k-penalty: conflicts to allow (10).")
    ] = None,
    detection_us: Annotated[float, Option(help="Microseconds to detect a failure.")] = 10.0,
    propagation_us_per_km: Annotated[float, Option(help="Microseconds per km of fibre.")] = 5.0,
    processing_us: Annotated[float, Option(help="Microseconds at each node.")] = 10.0,
    seed: options.Seed = 0,
    as_json: options.AsJson = False,
    output: options.Output = None,
    report: options.Report = None,
    tables: options.Tables = None,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Attack nodes in proportion to their centrality, and show RA beside NA."""
    from anyroute.instances.reading import load_problem
    from anyroute.simulation import simulate

    options.check_outputs(output, report, tables=tables)
    problem = load_problem("survivable", instance, **instance_options)
    chosen = options.given(
        attacks=attacks,
        method=method,
        solution=solution,
        time_limit=time_limit,
        conflict_limit=conflict_limit,
        detection_us=detection_us,
        propagation_us_per_km=propagation_us_per_km,
        processing_us=processing_us,
        seed=seed,
    )
    simulation = simulate("attacks", problem, **chosen)
    deliver(simulation, as_json, output, report, tables)
    if simulation.interrupted:
        raise KeyboardInterrupt
    raise Exit(max(EXIT_CODES.get(row["status"], 0) for row in simulation.rows))
