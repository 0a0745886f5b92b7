"""A name cannot steer the terminal, or make a file that its readers refuse."""

from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from anyroute.errors import printable


def renamed(problem, name):
    first, *others = problem.network.links
    network = replace(problem.network, links=(replace(first, id=name), *others))
    ar.save_problem(ar.Design(network), "net.json")


@pytest.mark.parametrize("letter", ["\n", "\u202e", "\u2066", "\u2028", "\x1b", "\x85"])
def test_a_name_is_spelt_out_in_errors_and_tables(cli, best, letter):
    renamed(best.problem, f"x{letter}y")
    spelt = ascii(f"x{letter}y")[1:-1]
    code, _, err = cli("solve", "design", "net.json", "--forbid", "zz")
    assert code == 2 and spelt in err and letter not in err.rstrip("\n")
    assert spelt in cli("solve", "design", "net.json", "--method", "plain")[1]


def test_the_letters_of_any_language_stay():
    names = "Łódź 東京 חיפה می\u200cخواهم"
    assert printable(names) == names


@pytest.mark.parametrize(
    ("name", "file", "written"),
    [
        ("a_1.b-c", "s.txt", True),
        ("Łódź-B", "s.txt", False),
        ("-a", "s.txt", False),
        ("Łódź <B>", "s.xml", True),
        ("a\x01b", "s.xml", False),
        ("a\rb", "s.xml", False),
    ],
)
def test_sndlib_solutions_hold_only_ids_of_their_format(cli, best, name, file, written):
    renamed(best.problem, name)
    arguments = "design", "net.json", "--method", "plain", "--sndlib-solution", file
    code, out, err = cli("solve", *arguments)
    if written:
        assert code == 0 == cli("verify", "design", "net.json", file)[0]
    else:
        assert (code, out) == (2, "") and "cannot hold the id" in err and not Path(file).exists()
