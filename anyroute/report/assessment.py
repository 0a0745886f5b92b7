"""An assessment or a difference of two designs in a few lines."""

from typing import Any

from anyroute.assessment.answers import Assessment, Difference
from anyroute.report.summary import SHOWN_ROWS, labelled, problem_facts
from anyroute.report.text import aligned, number, percent
from anyroute.solutions import Table

_METRICS = {"hops": "hops", "length": "length", "metric": "the links' metrics"}
_NOT_PRINTED = ("source", "target", "upgrade_cost")


def assessment_facts(answer: Assessment) -> dict[str, str]:
    problem, states = answer.problem, answer.rows["states"]
    facts = problem_facts(problem) | {"routing": _routing(answer)}
    failures = len(states) // len(problem.matrices) - 1
    facts["failures"] = str(failures or "none; add --failures links to try each link's")
    facts["utilisation"] = percent(answer.utilisation)
    if answer.link is not None:
        facts["utilisation"] += f" on {answer.link} ({answer.worst_case})"
    if answer.utilisation_before is not None:
        facts["before"] = f"{percent(answer.utilisation_before)} by {_METRICS[str(answer.metric)]}"
    if answer.bound is not None and not answer.proved:
        facts["bound"] = f"{percent(answer.bound)}, which no routing stays below"
    if answer.lost:
        facts["growth"] = "none, since traffic is lost"
        if not any(row["lost"] for row in states if row["failure"] is None):
            facts["growth"] += "; --unprotectable excuse gives that of the rest"
    elif answer.growth is not None:
        limits = f"{100 * problem.max_utilisation:g} %"
        if problem.failure_utilisation:
            limits += f", and {100 * problem.failure_utilisation:g} % in failures"
        facts["growth"] = f"{number(answer.growth, 4)} times all traffic fits within {limits}"
    if answer.upgrade_cost:
        facts["upgrade"] = (
            f"modules for {number(answer.upgrade_cost)} keep this routing within the limits"
        )
    facts["lost"] = _most(states, "lost", "has no path") or "nothing is without a path"
    if excused := _most(states, "excused", "is excused"):
        facts["excused"] = excused
    if too_long := _most(states, "too_long", "may pass its max_length or hop limit"):
        facts["too long"] = too_long
    return facts | {"time": f"{answer.seconds:.2f} s"}


def _routing(answer: Assessment) -> str:
    if answer.routing == "optimal":
        return "optimal (proved)" if answer.proved else "the best found, not proved optimal"
    searched = answer.utilisation_before is not None
    return f"ECMP by {'the best metrics found' if searched else _METRICS[str(answer.metric)]}"


def _most(states: Table, column: str, words: str) -> str | None:
    worst = max(states, key=lambda row: row[column])
    if not worst[column]:
        return None
    others = sum(row[column] > 0 for row in states) - 1
    more = f"; some does in {others} more state{'s' * (others > 1)}" if others else ""
    return f"traffic of {number(worst[column], 6)} {words} ({worst['state']}){more}"


def summarise_assessment(answer: Assessment, width: int | None = None) -> str:
    links = sorted(answer.rows["links"], key=lambda row: -(row["utilisation"] or 0.0))
    links = [{name: row[name] for name in row if name not in _NOT_PRINTED} for row in links]
    return f"{labelled(assessment_facts(answer), width)}\n\n{_first_rows(links, width)}"


def difference_facts(answer: Difference) -> dict[str, str]:
    by_size: dict[float, float] = {}
    for row in answer.rows["modules"]:
        by_size[row["module"]] = by_size.get(row["module"], 0.0) + row["count_change"]
    order = [f"{n:+.6g} x {number(size)}" for size, n in sorted(by_size.items()) if n]
    parts = [
        f"{r['part']} {r['cost_change']:+.10g}" for r in answer.rows["costs"] if r["cost_change"]
    ]
    return {
        "cost of A": number(answer.cost_a),
        "cost of B": number(answer.cost_b),
        "change": ", ".join(parts) or "none",
        "order": ", ".join(order) or "the same numbers of modules",
        "links that differ": str(len(answer.rows["links"])),
    }


def summarise_difference(answer: Difference, width: int | None = None) -> str:
    shown = ("link", "bought_a", "bought_b", "capacity_a", "capacity_b", "cost_change")
    links = [{name: row[name] for name in shown} for row in answer.rows["links"]]
    facts: dict[str, Any] = difference_facts(answer)
    return labelled(facts, width) + (f"\n\n{_first_rows(links, width)}" if links else "")


def _first_rows(rows: Table, width: int | None) -> str:
    more = f"\n... and {len(rows) - SHOWN_ROWS} more rows, which --json and --tables have"
    return aligned(rows[:SHOWN_ROWS], width=width) + more * (len(rows) > SHOWN_ROWS)
