"""anyroute verify"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit

from anyroute.cli import options
from anyroute.cli.console import say, say_json
from anyroute.report.text import number, printable

SHOWN_VIOLATIONS = 20


@options.with_instance_options()
def verify(
    kind: options.ProblemKind,
    instance: options.Instance,
    solution: Annotated[Path, Argument(help="A saved result, or an SNDlib solution file.")],
    as_json: options.AsJson = False,
    *,
    instance_options: dict[str, Any],
) -> None:
    """Check a solution against an instance, and recompute its cost. No bound is checked."""
    from anyroute.instances.formats.documents import to_plain
    from anyroute.instances.reading import load_problem
    from anyroute.solving.saved import verify_file

    problem = load_problem(kind, instance, **instance_options)
    verdict = verify_file(problem, solution)
    violations = verdict.violations
    if as_json:
        facts = {"feasible": verdict.feasible, "objective": verdict.cost, "violations": violations}
        say_json(to_plain(facts | {"link_rule": problem.link_rule, "bound_checked": False}))
    elif verdict.feasible:
        say("This checks the solution and its cost, not the bound or a claim of optimality.")
        say(f"feasible for {problem.describe()}, objective {number(verdict.cost)}")
    else:
        say(f"rejected for {problem.describe()}, with {len(violations)} violation(s):")
        for violation in violations[:SHOWN_VIOLATIONS]:
            say(f"  {printable(violation)}")
        if len(violations) > SHOWN_VIOLATIONS:
            say("  ... --json lists them all")
    raise Exit(0 if verdict.feasible else 1)
