import re

import pytest

from anyroute.cli.app import COMMANDS, app, comparisons, simulations
from tests.research.problems import KINDS

OWN_FLAGS = {
    "design": {"--model", "--sndlib-solution"},
    "two-layer": {"--paths"},
    "cfa": {"--paths", "--objective"},
    "rsa": {"--paths", "--guard", "--slots"},
    "survivable": {"--scheme", "--channels"},
}
GROUPS = {app: [], simulations: ["simulate"], comparisons: ["compare"]}
PAGES = [[*GROUPS[group], name] for group, commands in COMMANDS.items() for name in commands]


@pytest.mark.parametrize("kind", KINDS)
def test_a_problems_help_has_its_own_flags_alone(cli, kind):
    special = set().union(*OWN_FLAGS.values())
    assert special & set(cli("solve", kind, "--help")[1].split()) == OWN_FLAGS[kind]
    assert special <= set(cli("solve", "--help")[1].split())


def test_designs_help_explains_every_letter(cli):
    from anyroute.instances.design.rules import ATTRIBUTES

    lines = [line.strip() for line in cli("solve", "design", "--help")[1].splitlines()]
    for position, letters in enumerate(ATTRIBUTES.values(), 1):
        (line,) = (each for each in lines if each.startswith(f"{position} "))
        assert letters.keys() <= set(line.replace(":", " ").split())


def test_options_without_a_flag_are_listed(cli):
    assert "lower_paths" in cli("solve", "two-layer", "--help")[1]


def test_help_fits_a_narrow_terminal_and_loses_no_word(cli, narrow):
    for page in [[], *PAGES, *(["solve", kind] for kind in KINDS)]:
        piped = cli(*page, "--help")[1]
        with narrow():
            shown = cli(*page, "--help")[1]
        assert max(map(len, shown.splitlines())) <= 60, page
        assert "".join(shown.split()) == "".join(piped.split())


def test_a_pipe_gets_whole_lines(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    assert "Solve a problem and print the verified result." in cli("--help")[1]
    assert "Who solves the model: highs, scip, or any that Pyomo" in cli("solve", "--help")[1]
    code, _, err = cli("solve", "design", "example", flag := "--" + "a-long-flag-" * 8)
    assert code == 2 and re.search(f"No such option:? '?{flag}", err)  # by Click's version
