"""Help pages: as wide as the terminal, unwrapped in a pipe, and about the problem that is named.

Typer keeps its contexts and formatters private, so they have no types here.
"""

from collections import defaultdict
from copy import copy
from typing import Any

from typer.core import TyperCommand, TyperGroup

from anyroute.budget import BesidesCompiling
from anyroute.cli.console import terminal_width
from anyroute.cli.options import help_for
from anyroute.cli.problem_notes import NOTES, other_options
from anyroute.instances.problem import PROBLEM_CLASSES

_UNWRAPPED, _WIDEST = 10_000, 100
# The longest name that has its help beside it; a longer one has it on the next line.
_NAME_SHARE = 0.3


def _page_width() -> int:
    width = terminal_width()
    return _UNWRAPPED if width is None else max(30, min(width, _WIDEST) - 1)


def _write_section(formatter: Any, title: str, rows: list[tuple[str, str]]) -> None:
    with formatter.section(title):
        formatter.write_dl(rows, col_max=int(_NAME_SHARE * min(formatter.width, _WIDEST)))


class CommandGroup(TyperGroup):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.terminal_width = _page_width()
        return super().parse_args(ctx, args)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        """With whole sentences, where the default cuts them short."""
        rows = [(name, each.help or "") for name, each in self.commands.items()]
        _write_section(formatter, "Commands", rows)


class Command(TyperCommand):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if any(each.name == "kind" for each in self.params):
            ctx.meta["kind"] = next((word for word in args if word in PROBLEM_CLASSES), None)
        return super().parse_args(ctx, args)

    def invoke(self, ctx: Any) -> Any:
        """Only here is it known whether a time limit is the user's or the default."""
        source = ctx.get_parameter_source("time_limit")
        if source is not None and source.name == "DEFAULT" and ctx.params["time_limit"]:
            ctx.params["time_limit"] = BesidesCompiling(ctx.params["time_limit"])
        return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        kind, pieces = ctx.meta.get("kind"), super().collect_usage_pieces(ctx)
        return [kind if kind and "PROBLEM" in piece else piece for piece in pieces]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        kind = ctx.meta.get("kind")
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            shown: Any = copy(parameter)
            if kind:
                shown.help = None if shown.name == "kind" else help_for(kind, shown.help or "")
                if shown.help is None:
                    continue
            title = getattr(shown, "rich_help_panel", None) or f"{shown.param_type_name}s".title()
            if record := shown.get_help_record(ctx):
                sections[title].append(record)
        for title in sorted(sections, key=lambda title: title != "Arguments"):
            _write_section(formatter, title, sections[title])
        if kind and "Instance" in sections:
            self._format_problem(kind, formatter)
        elif "kind" in ctx.meta and not kind:
            formatter.write_paragraph()
            formatter.write_text(f"For one problem's options: {ctx.command_path} design --help")

    def _format_problem(self, kind: str, formatter: Any) -> None:
        for title, rows in NOTES[kind].items():
            _write_section(formatter, title, rows)
        if rows := other_options(kind, flags=[each.name or "" for each in self.params]):
            _write_section(formatter, "Options for --set NAME=VALUE", rows)
        formatter.write_paragraph()
        formatter.write_text(f"For the methods and cut families of {kind}: anyroute list")
