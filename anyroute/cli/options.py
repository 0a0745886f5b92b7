"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from anyroute.errors import InputError
from anyroute.files import check_writable, claim_output
from anyroute.instances.problem import PROBLEM_CLASSES
from anyroute.instances.strictness import strictly

ProblemKind = Annotated[str, Argument(metavar="PROBLEM", help=" | ".join(PROBLEM_CLASSES))]
INSTANCES = (
    "A file, a built-in or fetched name, topohub:NAME, or an SNDlib problem such as "
    "polska--D-B-M-N-C-A-N-N."
)
PATTERNS = 'A pattern such as "polska--*" stands for SNDlib\'s problems that match.'
Instance = Annotated[str, Argument(metavar="INSTANCE", help=INSTANCES)]
AsJson = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Output = Annotated[Path | None, Option("--output", "-o", help="Save the result as JSON.")]
Report = Annotated[Path | None, Option(help="Write a self-contained HTML report.")]
Tables = Annotated[
    Path | None,
    Option(metavar="DIR|FILE.xlsx", help="Write all tables, as CSV files or one workbook."),
]
Seed = Annotated[int, Option(min=0, max=2**31 - 1, help="Seed of all random choices.")]
TimeLimit = Annotated[
    float,
    Option(help="Seconds of wall time for all phases; inf for none. The default omits compiling."),
]
Threads = Annotated[int, Option(help="Cores to use.")]
SolverName = Annotated[
    str,
    Option(metavar="NAME", help="Who solves the model: highs, scip, or any that Pyomo knows."),
]
Parameters = Annotated[
    list[str] | None,
    Option("--param", metavar="NAME=VALUE", help="A parameter of the heuristic; repeatable."),
]

_DEMANDS = "Demands from this file; several files add up."
_COLUMNS = 'Which column or attribute is which, as length=weight,source="Node A".'
_SITES = "A table of nodes with their coordinates."
Demands = Annotated[list[str] | None, Option(help=_DEMANDS)]
Columns = Annotated[list[str] | None, Option(help=_COLUMNS)]
Sites = Annotated[str | None, Option(help=_SITES)]
Strict = Annotated[bool, Option("--strict", help="Make any warning about an input an error.")]

# name: (type, help). Help that begins with problems, as "cfa, rsa: ", is for those alone.
_INSTANCE_OPTIONS: dict[str, tuple[type, str]] = {
    "demands": (list[str], _DEMANDS),
    "columns": (list[str], _COLUMNS),
    "sites": (str, _SITES),
    "replicas": (str, "Replica or data-centre nodes, as a,b,c."),
    "links": (str, "bidirected, undirected (shared capacity) or directed."),
    "paths": (str, "two-layer, cfa, rsa: Candidate routes per node pair: a number, or all."),
    "model": (str, "design: A name such as U-U-M-N-C-A-N-N, or a model file."),
    "scale": (str, "design: Multiply all volumes."),
    "scenario": (list[str], "design: Further traffic, to be carried at another time; repeatable."),
    "max_utilisation": (str, "design: The share of a link's capacity that may be used, as 0.8."),
    "failures": (list[str], "design: What fails: links (default), nodes, links,nodes or none."),
    "risk_groups": (list[str], "design: A table group,link of links that fail together."),
    "require": (list[str], "design: Links that must have capacity."),
    "forbid": (list[str], "design: Links that may not be used."),
    "installed": (list[str], "design: What this result bought is installed, at no cost."),
    "freeze": (list[str], "design: Links that keep what they have, and get nothing more."),
    "unprotectable": (str, "design: refuse (default), or excuse what a failure cuts off."),
    "prices": (list[str], "design, two-layer: A table of prices."),
    "place_replicas": (str, "design: Choose so many sites among --replicas, or among all nodes."),
    "objective": (str, "cfa: What to minimise: del, lfl or rcl."),
    "guard": (int, "rsa: Guard slots per lightpath (1)."),
    "slots": (int, "rsa: Slots per fibre (offline: unlimited)."),
    "scheme": (str, "survivable: What working paths pay for: ra or na."),
    "channels": (int, "survivable: Channels per arc (unlimited)."),
}

_METAVARS = {
    "scale": "X",
    "scenario": "FILE",
    "max_utilisation": "U",
    "failures": "KINDS",
    "risk_groups": "FILE",
    "require": "L1,L2",
    "forbid": "L1,L2",
    "installed": "RESULT.json",
    "freeze": "L1,L2",
    "unprotectable": "RULE",
    "prices": "FILE",
    "place_replicas": "K",
}
# These are parsed as lists only so that a second file cannot silently replace the first.
_SINGLE_FILES = ("prices", "risk_groups", "installed")

Command = Callable[..., None]


def help_for(kind: str, text: str) -> str | None:
    """An option's help as one problem shows it; None if the option is for other problems."""
    head, _, rest = text.partition(": ")
    kinds = head.split(", ")
    if not rest or not PROBLEM_CLASSES.keys() >= set(kinds):
        return text
    return rest if kind in kinds else None


def pairs(items: Iterable[str] | None, flag: str) -> dict[str, str]:
    """NAME=VALUE texts as a dictionary. In GROUP.NAME the group keeps its hyphens."""
    parsed = {}
    for item in items or ():
        name, equals, value = item.partition("=")
        if not equals:
            raise InputError(f"{flag} takes NAME=VALUE, not {item!r}")
        group, dot, name = name.strip().rpartition(".")
        parsed[group + dot + name.replace("-", "_")] = value.strip()
    return parsed


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set."""
    return {name: value for name, value in options.items() if value is not None}


def check_outputs(*paths: Path | None, tables: Path | None = None, kind: str | None = None) -> None:
    """Refuse an output that cannot be written, or that is an input or another output.

    Call it once, before the work. ``kind`` is the problem of a solve, and None for a simulation.
    """
    for path in filter(None, paths):
        check_writable(path)
        claim_output(path)
    if tables is not None:
        from anyroute.report.sheets import check_destination, places_of

        check_destination(tables)
        for path in places_of(tables, kind):
            claim_output(path)


def with_instance_options(*kinds: str) -> Callable[[Command], Command]:
    """Give a command the options that shape an instance, for some kinds of problem or for any.

    The command receives those that were set as its ``instance_options`` dictionary, ready for
    `load_problem`.
    """
    annotations: dict[str, Any] = {}
    for name, (type_, text) in _INSTANCE_OPTIONS.items():
        foreign = bool(kinds) and all(help_for(kind, text) is None for kind in kinds)
        if not foreign or name == "paths":  # every released command has it, if only to refuse it
            metavar = _METAVARS.get(name)
            option = Option(metavar=metavar, help=text, rich_help_panel="Instance", hidden=foreign)
            annotations[name] = Annotated[type_ | None, option]
    text = "Any other option of the problem; repeatable."
    other = Option("--set", metavar="NAME=VALUE", help=text, rich_help_panel="Instance")
    annotations["other_options"] = Annotated[list[str] | None, other]

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def wrapper(**arguments: Any) -> None:
            options = given(**{name: arguments.pop(name) for name in annotations})
            others = pairs(options.pop("other_options", None), "--set")
            for name in options.keys() & _SINGLE_FILES:
                options[name], *more = options[name]
                if more:
                    advice = (
                        "the latest holds the others" if name == "installed" else "join the tables"
                    )
                    raise InputError(f"--{name.replace('_', '-')} takes one file; {advice}")
            with strictly(arguments.pop("strict", False)):
                command(**arguments, instance_options=others | options)

        own = dict(inspect.signature(command).parameters)
        del own["instance_options"]
        keyword = inspect.Parameter.KEYWORD_ONLY
        added = [
            inspect.Parameter(name, keyword, default=None, annotation=annotation)
            for name, annotation in annotations.items()
        ]
        strict = inspect.Parameter("strict", keyword, default=False, annotation=Strict)
        parameters = [*own.values(), strict, *added]
        wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        wrapper.__annotations__ = {each.name: each.annotation for each in parameters}
        return wrapper

    return decorate
