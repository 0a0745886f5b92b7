"""anyroute info"""

from typing import Annotated, Any

from typer import Option

from anyroute.cli import options
from anyroute.cli.console import say, say_json, terminal_width
from anyroute.instances.network import LINK_RULES
from anyroute.report.text import aligned, number


def info(
    instance: options.Instance,
    demands: options.Demands = None,
    columns: options.Columns = None,
    sites: options.Sites = None,
    replicas: Annotated[str | None, Option(help="Replica or data-centre nodes, as a,b,c.")] = None,
    links: Annotated[str | None, Option(help="bidirected, undirected or directed.")] = None,
    strict: options.Strict = False,
    as_json: options.AsJson = False,
) -> None:
    """Show what an instance holds."""
    from anyroute.instances.overview import overview
    from anyroute.instances.reading import read_source

    chosen = options.given(
        demands=demands, columns=columns, sites=sites, replicas=replicas, links=links
    )
    facts = overview(read_source(instance, strict=strict, **chosen))
    if as_json:
        say_json(facts)
        return
    lines = _network_lines(facts) | _traffic_lines(facts)
    rows = [{"label": key, "text": text} for key, text in lines.items() if text]
    say(aligned(rows, header=False, width=terminal_width()))


def _network_lines(facts: dict[str, Any]) -> dict[str, str | None]:
    rule, parts = facts["link_rule"], facts["components"]
    length, capacity = facts["total_length"], facts["total_capacity"]
    costs = [
        f"{name.replace('_', ' ')} on {count} links"
        for name in ("modules", "routing_cost", "setup_cost")
        if (count := facts[f"links_with_{name}"])
    ]
    return {
        "network": facts["name"],
        "problem": facts["description"],
        "nodes": f"{facts['nodes']}" + (f", in {parts} unconnected parts" if parts > 1 else ""),
        "links": f"{facts['links']}" + (f", {rule}: {LINK_RULES[rule]}" if rule else ""),
        "coordinates": facts["coordinates"],
        "length": "not known for every link" if length is None else f"{number(length, 7)} in all",
        "capacity": None if capacity is None else f"{number(capacity)} installed in all",
        "costs": ", ".join(costs) or "none",
    }


def _traffic_lines(facts: dict[str, Any]) -> dict[str, str | None]:
    anycast, total, volume = facts["anycast_demands"], facts["total_demand"], facts["total_volume"]
    amounts = number(total)
    if volume != total:
        amounts += f" routing units, a volume of {number(volume)}"
    if facts["total_upstream"]:
        amounts += f", and {number(facts['total_upstream'])} upstream"
    return {
        "demands": f"{facts['demands']}" + (f" ({anycast} anycast)" if anycast else ""),
        "total demand": amounts if facts["demands"] else None,
        "replicas": ", ".join(facts["replicas"]),
        "admissible paths": str(facts["admissible_paths"] or ""),
        "hop limits": f"on {facts['hop_limits']} demands" if facts["hop_limits"] else None,
    }
