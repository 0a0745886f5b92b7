"""A Markdown extension for the site: the command line's own help, and formulas as MathML.

Only `on_config` is MkDocs's own. Another builder can list this module among its extensions.
"""

import html
import re
from collections.abc import Iterator
from contextlib import redirect_stdout
from io import StringIO
from typing import Any

import typer
from latex2mathml.converter import convert
from markdown import Extension, Markdown
from markdown.postprocessors import Postprocessor
from markdown.preprocessors import Preprocessor

from anyroute.cli import run
from anyroute.cli.app import app

_COMMANDS = "<!-- commands -->"
_FORMULA = re.compile(r'(?<=class="arithmatex">)\\([(\[])(.*?)\\[)\]](?=</)', re.S)


class Commands(Preprocessor):
    def run(self, lines: list[str]) -> list[str]:
        if _COMMANDS not in lines:
            return lines
        pages = "\n".join(_help_pages(typer.main.get_command(app), []))
        return "\n".join(lines).replace(_COMMANDS, pages).split("\n")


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
        md.postprocessors.register(Formulas(md), "formulas", 0)  # after all others


makeExtension = Site


def on_config(config: Any) -> None:
    config.markdown_extensions.append(Site())


def _help_pages(command: Any, words: list[str]) -> Iterator[str]:
    with redirect_stdout(StringIO()) as printed:
        run([*words, "--help"])
    yield f"## {' '.join(['anyroute', *words])}\n\n```text\n{printed.getvalue()}```\n"
    for name, each in getattr(command, "commands", {}).items():
        yield from _help_pages(each, [*words, name])
