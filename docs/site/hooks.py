"""A Markdown extension for the site: the command line's help, tables to filter, and MathML.

Only `on_config` is MkDocs's own. Another builder can list this module among its extensions.
"""

import csv
import html
import re
from collections.abc import Iterator
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path
from typing import Any

import typer
from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor
from markdown.preprocessors import Preprocessor

from anyroute.cli import run
from anyroute.cli.app import app
from anyroute.report.text import number, percent

_COMMANDS = "<!-- commands -->"
_ROWS = re.compile(r"<!-- rows: (\S+) -->")
_FORMULA = re.compile(r'(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)', re.S)


class Commands(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        if _COMMANDS not in lines:
            return lines
        pages = "\n".join(_help_pages(typer.main.get_command(app), []))
        return "\n".join(lines).replace(_COMMANDS, pages).split("\n")


class Rows(Preprocessor):
    """Puts SNDlib's table in from its CSV file, which a page in a local folder cannot fetch."""

    def run(self, lines: list[str]) -> list[str]:
        return [
            self.md.htmlStash.store(_table(found[1])) if (found := _ROWS.fullmatch(line)) else line
            for line in lines
        ]


class Formulas(Postprocessor):
    """Browsers draw MathML themselves, so the site needs no script from elsewhere."""

    def run(self, text: str) -> str:
        def drawn(found: re.Match[str]) -> str:
            display = "block" if found[1] == "[" else "inline"
            return convert(html.unescape(found[2]), display=display)

        return _FORMULA.sub(drawn, text)


class Site(Extension):
    def extendMarkdown(self, md: Markdown) -> None:
        md.preprocessors.register(Commands(md), "commands", 100)  # before all others
        md.preprocessors.register(Rows(md), "rows", 26)  # after blanks are normalised, before HTML
        md.postprocessors.register(Formulas(md), "formulas", 0)  # after all others


makeExtension = Site


def on_config(config: Any) -> None:
    config.markdown_extensions.append(Site())


def _table(name: str) -> str:
    with (Path(__file__).parents[1] / name).open(encoding="utf-8", newline="") as file:
        rows = list(map(_cells, csv.DictReader(file)))
    head = "".join(f"<th>{heading}</th>" for heading in rows[0])
    body = ("".join(f"<td>{html.escape(text)}</td>" for text in row.values()) for row in rows)
    lines = "".join(f"<tr>{line}</tr>" for line in body)
    hint = "Filter by words or patterns, such as: polska *-S-A-N-P feasible"
    return (
        '<div class="rows" data-search-exclude>'
        f'<input type="search" aria-label="Filter" placeholder="{hint}"> <output></output>'
        f"<table><thead><tr>{head}</tr></thead><tbody>{lines}</tbody></table>"
        '<script src="site/filter.js"></script></div>'
    )


def _cells(row: dict[str, str]) -> dict[str, str]:
    def figure(column: str) -> float | None:
        return float(row[column]) if row[column] else None

    stored = "dearer" if row["stored_objective"] else "no"
    return {
        "problem": row["problem"],
        "status": row["status"],
        "design": number(figure("objective")),
        "bound": number(figure("bound")),
        "gap": percent(figure("gap")),
        "bound by": f"{row['bound_by']} {row['bound_from'] * (row['bound_by'] == 'sibling')}",
        "stored": "yes" if row["best_is_stored"] == "yes" else stored,
        "design's version": row["objective_version"],
        "bound's version": row["bound_version"],
    }


def _help_pages(command: Any, words: list[str]) -> Iterator[str]:
    with redirect_stdout(StringIO()) as printed:
        run([*words, "--help"])
    yield f"## {' '.join(['anyroute', *words])}\n\n```text\n{printed.getvalue()}```\n"
    for name, each in getattr(command, "commands", {}).items():
        yield from _help_pages(each, [*words, name])
