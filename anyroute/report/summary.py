"""A result or a simulation in a few lines that a planner can read."""

from dataclasses import replace
from typing import Any

from anyroute.instances.network import LINK_RULES
from anyroute.instances.problem import Problem
from anyroute.report.text import MISSING, aligned, cell, number, percent
from anyroute.simulation.result import Simulation
from anyroute.solutions import Table
from anyroute.solving.result import EXTENDED, Result, relative_gap

SHOWN_ROWS = 30
SHOWN_MODULES = 12
SHOWN_EXCUSED = 8
TERMINAL_WIDTH = 100
# From this gap to the bound over all paths on, a result over candidates carries a warning.
NOTABLE_GAP = 0.02

_STOPS = {
    "time_limit": "the time limit was reached",
    "gap_limit": "the gap asked for was reached",
    "node_limit": "the node limit was reached",
    "interrupted": "interrupted",
    "memory_limit": "out of memory",
}


_STAGES = {
    "relaxation": "solved by the method for the problem without your rows",
    "search": "your rows went into the method's own search",
    "pyomo": "solved as a Pyomo model",
}


def problem_facts(problem: Problem, *, solved: bool = False) -> dict[str, str]:
    network = problem.network
    anycast = sum(demand.anycast for demand in network.demands)
    size = f"{len(network.nodes)} nodes, {len(network.links)} links, {len(network.demands)} demands"
    facts = {
        "network": f"{network.name}: {size}" + (f" ({anycast} anycast)" if anycast else ""),
        "problem": problem.describe(),
        "links": f"{problem.link_rule}: {LINK_RULES[problem.link_rule]}",
    }
    # Survivable routing places replicas by centrality, which a time limit may have cut off.
    replicas = problem.replicas if solved or problem.kind != "survivable" else network.replicas
    return facts | ({"replicas": ", ".join(replicas)} if replicas else {})


def result_facts(result: Result) -> dict[str, str]:
    """Labelled lines about a solve; the terminal and the HTML report show the same ones."""
    status: str = result.status
    if result.scope == "candidate_paths" and result.status in ("optimal", "infeasible"):
        status += " over the candidate paths"
    if result.extended:
        status += " for the extended model"
    if result.stop in _STOPS:
        status += f" ({_STOPS[result.stop]})"
    facts = {"warning": advice} if (advice := _advice_on_paths(result)) else {}
    facts |= problem_facts(result.problem, solved=result.solution is not None)
    facts |= {"method": result.settings["method"], "status": status}
    if result.extended:
        facts["problem"] += f", {EXTENDED}"
    if (solver := result.settings.get("solver", "highs")) != "highs":
        version = result.versions.get(solver)
        facts["solver"] = f"{solver} {version}" if version else f"{solver}, which gave no answer"
        if not version and result.stop in ("finished", "gap_limit"):
            facts["solver"] = f"{solver}, which was not needed"
    if result.message:
        facts["reason"] = result.message
    if result.objective is not None:
        facts["objective"] = number(result.objective)
    if result.problem_cost is not None:
        facts["problem's cost"] = number(result.problem_cost)
    if result.extended and (stage := _STAGES.get(result.details.get("own_model", ""))):
        facts["your model"] = stage
    if result.bound is not None:
        facts["bound"] = f"{number(result.bound)} (over {result.scope.replace('_', ' ')})"
    if result.bound_all_paths is not None:
        facts["all paths"] = f"bound {number(result.bound_all_paths)}"
    if result.gap is not None:
        facts["gap"] = f"{percent(result.gap)} to the bound"
    if "certificate_status" in result.details:
        facts["certificate"] = _certificate_fact(result.details)
    if result.problem.kind == "design" and result.solution is not None:
        facts |= _purchase_facts(result.rows)
    if result.start_cost is not None and result.settings["method"] in ("exact", "plain"):
        facts["start"] = number(result.start_cost)
    if result.cuts:
        facts["cuts"] = ", ".join(f"{count} {name}" for name, count in result.cuts.items())
    if place := result.details.get("own_cuts"):
        places = {"tree": "throughout our tree", "unused": "in no search"}
        facts["own cuts"] = places.get(place, "at the root only")
    before, after = number(result.root_bound_before, 7), number(result.root_bound_after, 7)
    if result.cuts and before != after and MISSING not in (before, after):
        facts["root bound"] = f"{before} before cuts, {after} after"
    if workers := result.details.get("workers"):
        facts["workers"] = f"{workers}, which searched {result.nodes:,} nodes"
    if (nodes := result.details.get("resumed_after_nodes")) is not None:
        facts["resumed"] = (
            f"after {result.details['resumed_after_seconds']:.0f} s and {nodes:,} nodes"
        )
    phases = [f"{name} {spent:.1f}" for name, spent in result.phases.items() if spent >= 0.05]
    facts["time"] = f"{result.seconds:.2f} s" + (f" ({', '.join(phases)})" if phases else "")
    if result.phases.get("compile", 0.0) > 1:
        facts["note"] = "kernels are compiled once, and later runs skip that"
        if result.stop == "time_limit":  # the rest compile in the background, unless that is off
            command = f"anyroute compile {result.problem.kind}"
            facts["note"] = f"run `{command}` once, and later runs skip the compiling"
    return facts


def _advice_on_paths(result: Result) -> str | None:
    """What the candidate paths may cost the user, and how to do without them."""
    bound, flags = result.bound_all_paths, _flags_for_all_paths(result.problem)
    if bound is None or result.extended:
        return None
    if result.status == "infeasible":
        return f"only the candidate paths are proved to hold no solution; try {flags}"
    gap = relative_gap(result.objective, bound)
    if gap is None or gap <= NOTABLE_GAP:
        return None
    return (
        f"other paths than the candidates may do better: the bound over all paths is "
        f"{number(bound)}, {percent(gap)} below the objective; try {flags}"
    )


def _flags_for_all_paths(problem: Any) -> str:
    if problem.kind == "design":
        return f"--model {replace(problem.rules, path_lists=False).name}"
    if problem.kind == "two-layer":
        return "--paths all" + " --set lower_paths=all" * (problem.lower_paths != "all")
    if problem.kind == "cfa" and any(map(problem.hop_limit, problem.demands)):
        return "--paths all without hop limits"
    return "--paths all"


def _certificate_fact(details: dict[str, Any]) -> str:
    bound = number(details["certificate_bound"])
    proves = {"optimal": f"optimal, with the bound {bound}", "bound": f"the bound {bound}"}
    text = f"proves {proves.get(details['certificate_status'], 'that there is no design')}"
    return "; ".join(filter(None, (text, details.get("certificate_note"))))


def _purchase_facts(tables: dict[str, Table]) -> dict[str, str]:
    """What a design costs, what to order for it, and where it is fullest."""
    parts = [f"{row['part']} {number(row['cost'])}" for row in tables["costs"]]
    order = [f"{number(row['count'])} x {number(row['module'])}" for row in tables["order"]]
    facts = {"cost": ", ".join(parts), "order": ", ".join(order) or "nothing"}
    if len(order) > SHOWN_MODULES:
        facts["order"] = f"modules of {len(order)} sizes; the table `order` lists them"
    if "replicas" in tables:
        facts["replicas"] = ", ".join(row["replica"] for row in tables["replicas"]) + " (chosen)"
    if "excused" in tables:
        facts["excused"] = _excused_in_words(tables["excused"])
    if used := [row for row in tables["links"] if row["utilisation"]]:
        worst = max(used, key=lambda row: row["utilisation"])
        case = f" ({worst['worst_case']})" if "worst_case" in worst else ""
        facts["fullest"] = f"{worst['link']} at {percent(worst['utilisation'])}{case}"
    return facts


def _excused_in_words(rows: Table) -> str:
    failures: dict[str, dict[str, None]] = {}
    for row in rows:
        failures.setdefault(row["demand"], {})[f"{row['kind']} {row['failure']}"] = None
    parts = [f"{name} ({', '.join(own)})" for name, own in failures.items()]
    more = f"; and {len(parts) - SHOWN_EXCUSED} more, which the table `excused` lists"
    return "; ".join(parts[:SHOWN_EXCUSED]) + more * (len(parts) > SHOWN_EXCUSED) or "nothing"


def labelled(facts: dict[str, Any], width: int | None = None) -> str:
    rows = [{"label": label, "text": text} for label, text in facts.items()]
    return aligned(rows, header=False, width=width)


def summarise_result(result: Result, width: int | None = None) -> str:
    text = labelled(result_facts(result), width)
    links = result.rows.get("links", [])
    if links:
        text += "\n\n" + aligned(links[:SHOWN_ROWS], width=width)
        if len(links) > SHOWN_ROWS:
            text += f"\n... and {len(links) - SHOWN_ROWS} more rows"
        text += "\n\nFor the routes and all rows, add --json, --tables DIR or --report FILE.html."
    return text


def summarise_statistics(result: Result, width: int | None = None) -> str:
    if not result.statistics:
        return "No statistics: this solve ran no plug-ins."
    rows = [row | {"seconds": round(row["seconds"], 3)} for row in result.statistics]
    return aligned(rows, width=width)


def with_interval(figures: dict[str, Any], name: str) -> Any:
    """A figure, followed by its 95 % interval in brackets if it has one."""
    value, low, high = figures.get(name), figures.get(f"{name}_low"), figures.get(f"{name}_high")
    if low is None or high is None:
        return value
    return f"{number(value, 4)} [{number(low, 4)}, {number(high, 4)}]"


def simulation_rows(simulation: Simulation) -> list[dict[str, Any]]:
    """The key columns and the main figures."""
    return [
        {key: row[key] for key in simulation.keys}
        | {name: with_interval(row, name) for name in simulation.figures}
        for row in simulation.rows
    ]


def simulation_facts(simulation: Simulation) -> dict[str, Any]:
    summary = simulation.summary
    limits = {f"{name}_{side}" for name in summary for side in ("low", "high")}
    figures = {
        name.replace("_", " "): with_interval(summary, name)
        for name in summary
        if name not in limits
    }
    return problem_facts(simulation.problem) | figures | {"time": f"{simulation.seconds:.2f} s"}


def summarise_simulation(simulation: Simulation, width: int | None = None) -> str:
    rows = simulation_rows(simulation)
    table = aligned(rows, width=width)
    widest = max(map(len, aligned(rows).splitlines()), default=0)
    if len(rows) <= 4 and widest > (width or TERMINAL_WIDTH):
        turned = [
            {"figure": name} | {str(n): cell(row[name]) for n, row in enumerate(rows)}
            for name in rows[0]
        ]
        table = aligned(turned, header=False, width=width)
    text = f"{labelled(simulation_facts(simulation), width)}\n\n{table}"
    if any(row.get(f"{name}_low") is not None for row in simulation.rows for name in row):
        text += "\n\nBrackets hold 95 % confidence intervals."
    return text
