"""anyroute generate"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from anyroute.cli import options
from anyroute.cli.console import say, say_json
from anyroute.errors import InputError
from anyroute.instances.network import LinkRule
from anyroute.instances.strictness import obeys_strict


@obeys_strict
def generate(
    kind: options.ProblemKind,
    output: Annotated[Path, Option("--output", "-o", help="The instance file to write, as JSON.")],
    topology: Annotated[str | None, Argument(help="A network to put the traffic on.")] = None,
    preset: Annotated[str | None, Option(help="A built-in size (see list).")] = None,
    seed: options.Seed = 0,
    replicas: Annotated[str | None, Option(help="How many replicas, or which: a,b,c.")] = None,
    anycast: Annotated[
        float | None,
        Option("--anycast", "--anycast-share", "--anycast-ratio", help="Anycast share, 0 to 1."),
    ] = None,
    load: Annotated[float | None, Option(help="cfa: The load level.")] = None,
    requests: Annotated[int | None, Option(help="rsa: The number of requests.")] = None,
    channels: Annotated[int | None, Option(help="survivable: Channels per arc.")] = None,
    scheme: Annotated[
        str | None, Option(help="survivable: What working paths pay for: ra or na.")
    ] = None,
    links: Annotated[LinkRule | None, Option(help="How links carry the two directions.")] = None,
    paths: Annotated[
        str | None, Option(help="two-layer, cfa, rsa: Candidate paths per node pair.")
    ] = None,
    columns: options.Columns = None,
    sites: options.Sites = None,
    others: Annotated[
        list[str] | None,
        Option("--set", metavar="NAME=VALUE", help="Any other option of the generator."),
    ] = None,
    strict: options.Strict = False,
    as_json: options.AsJson = False,
) -> None:
    """Generate a seeded instance on a topology or from a preset."""
    from anyroute.instances import generators
    from anyroute.instances.formats.documents import save_problem
    from anyroute.instances.reading import read

    options.check_outputs(output)
    chosen: dict[str, Any] = options.pairs(others, "--set") | options.given(
        replicas=replicas,
        anycast=anycast,
        load=load,
        requests=requests,
        channels=channels,
        scheme=scheme,
        links=links,
        paths=paths,
    )
    if topology is None and (columns or sites):
        raise InputError("--columns and --sites need a topology")
    network = (
        None if topology is None else read(topology, links=links, columns=columns, sites=sites)
    )
    problem = generators.generate(kind, network, preset=preset, seed=seed, **chosen)
    save_problem(problem, output)
    made = problem.network
    counts = {"nodes": len(made.nodes), "links": len(made.links), "demands": len(made.demands)}
    if as_json:
        say_json({"file": str(output), "problem": kind, **counts, "replicas": problem.replicas})
    else:
        say(f"wrote {output}: " + ", ".join(f"{count} {name}" for name, count in counts.items()))
