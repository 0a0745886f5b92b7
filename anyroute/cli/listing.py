"""anyroute list"""

from collections import defaultdict
from typing import Any

from anyroute.cli import options
from anyroute.cli.console import say, say_json, terminal_width
from anyroute.report.text import aligned


def listing(as_json: options.AsJson = False) -> None:
    """List built-in instances, solvers and plug-ins, and each problem's methods and presets."""
    from anyroute.solving.catalogue import catalogue

    known = catalogue()
    if as_json:
        say_json(known)
        return
    for title in ("instances", "cuts", "solvers"):
        rows = [{title: name, "": text} for name, text in known[title].items()]
        say(aligned(rows, width=terminal_width()) + "\n")
    for kind, entries in known["problems"].items():
        rows = [
            {kind: f"  {name}", "": ", ".join(names)} for name, names in entries.items() if names
        ]
        say(aligned(rows, width=terminal_width()))
    for kind, names in {"design": known, **known["exact_methods"]}.items():
        say(f"\nThe exact method for {kind} takes --param off=NAME,NAME and --param NAME.VALUE=X.")
        _list_plugins(names)


def _list_plugins(known: dict[str, Any]) -> None:
    values = defaultdict(list)
    for name, default in known["parameters"].items():
        group, _, value = name.partition(".")
        values[group].append(f"{value}={_written(default)}")
    rows = [
        {"name": name, "plug-in": known["plugins"].get(name, ""), "values": ", ".join(values[name])}
        for name in {**known["plugins"], **values}
    ]
    say(aligned(rows, width=terminal_width()))


def _written(default: float | tuple[float, ...]) -> str:
    return ",".join(map(_written, default)) if isinstance(default, tuple) else f"{default:g}"
