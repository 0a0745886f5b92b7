"""The way round guessing: a workbook to fill in, and warnings that are errors."""

import json
from pathlib import Path

import openpyxl
import pytest

import anyroute as ar
from anyroute.instances.design.option_values import PRICES, RISK_GROUPS
from anyroute.instances.formats.headings import DEMAND_COLUMNS, LINK_COLUMNS, SITE_COLUMNS

SAFE = "D-B-M-N-C-A-N-U"
LOOSE = "links.csv --demands demands.csv"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("links.csv").write_text("u,v,capacity,owner\na,b,9,x\nb,c,9,y\nc,a,9,z")
    Path("demands.csv").write_text("u,v,volume\na,c,1")


def filled(**sheets):
    """The template with these rows in place of the example's."""
    ar.template("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    for name, rows in sheets.items():
        sheet = book[name.replace("_", " ")]
        sheet.delete_rows(2, 99)
        for r, row in enumerate(rows, 2):
            for c, value in enumerate(row, 1):
                sheet.cell(r, c, value)
    book.save("plan.xlsx")
    return "plan.xlsx"


def test_the_template_solves_as_it_stands(cli):
    code, out, _ = cli("template", "plan.xlsx", "--json")
    assert code == 0 and json.loads(out)["file"] == "plan.xlsx"
    code, out, err = cli("solve", "design", "plan.xlsx", "--method", "plain", "--strict", "--json")
    assert (code, err, json.loads(out)["status"]) == (0, "", "optimal")
    own = {"prices": "plan.xlsx", "risk_groups": "plan.xlsx", "demands": "plan.xlsx"}
    problem = ar.load_problem("design", "plan.xlsx", model=SAFE, strict=True, **own)
    assert problem.modules(problem.network.links[0]) == (ar.Module(100, 1180), ar.Module(400, 2950))


def test_it_explains_every_column():
    sheets = ar.template("plan.xlsx")
    tables = LINK_COLUMNS, DEMAND_COLUMNS, SITE_COLUMNS, PRICES, RISK_GROUPS
    known = [{name for name in each.names if name[-1].isalpha()} for each in tables]
    known[-1] -= {"source", "target"}  # which stand for the link
    assert [set(columns) for columns in sheets.values()] == known
    book = openpyxl.load_workbook("plan.xlsx")
    explained = {(sheet, column) for sheet, column, meaning in book["Guide"].values if meaning}
    assert {(name, cell.value) for name in sheets for cell in book[name][1]} <= explained


def test_its_prices_and_risk_groups_need_no_option():
    ends = ["ab", "bd", "ac", "cd", "ae", "ed"]
    links = [
        [f"K{k}", *pair, km]
        for k, (pair, km) in enumerate(zip(ends, [1, 1, 2, 2, 5, 5], strict=True))
    ]
    groups = [["K0", "canal"], ["K2", "canal"]]
    path = filled(
        Links=links,
        Demands=[[None, "a", "d", 12]],
        Sites=[],
        Prices=[[20, 0, 1]],
        Risk_groups=groups,
    )
    problem = ar.load_problem("design", path, model=SAFE, strict=True)
    assert ar.solve(problem, method="plain").objective == 2 + 10
    with pytest.raises(ar.InputError, match="count only in a design whose --model"):
        ar.load_problem("design", path, strict=True)
    with pytest.warns(ar.InputWarning, match="a network alone does not keep"):
        ar.read(path)


def test_prices_that_replace_a_links_modules_are_named():
    path = filled(Links=[["L1", "Ash", "Elm", 1, 0, 0, 10, 3]], Demands=[], Sites=[])
    with pytest.warns(ar.InputWarning, match="Prices: replaces the links' own modules"):
        ar.read(path)


def test_a_filled_template_is_not_replaced(cli):
    assert cli("template", "new.xlsx")[0] == cli("template", "new.xlsx")[0] == 0
    before = Path(filled(Sites=[])).read_bytes()
    assert cli("template", "plan.xlsx")[0] == cli("template", "plan.csv")[0] == 2
    assert Path("plan.xlsx").read_bytes() == before


def test_the_first_version_opens_and_a_later_one_is_refused():
    book = openpyxl.load_workbook(saved := Path(__file__).parent / "cases" / "template-1.xlsx")
    network = ar.read(saved, strict=True)
    assert (len(network.demands), network.links[1].modules[0]) == (4, ar.Module(100, 1260))
    book["Guide"]["A1"] = "anyroute template, version 2"
    book.save("later.xlsx")
    with pytest.raises(ar.InputError, match="upgrade"):
        ar.read("later.xlsx")


@pytest.mark.parametrize(
    "command",
    [
        f"info {LOOSE}",
        f"solve design {LOOSE}",
        f"verify design {LOOSE} result.json",
        f"export design {LOOSE} -o out.lp",
        "generate rsa links.csv -o out.json",
        f"compare cuts design {LOOSE}",
        f"compare heuristics design {LOOSE}",
        f"simulate rsa {LOOSE} --load 1",
        f"simulate routing {LOOSE} --load 1",
        f"simulate failures {LOOSE}",
        f"simulate attacks {LOOSE}",
        "study study.toml --out out",
    ],
)
def test_strict_on_every_command(cli, command):
    Path("study.toml").write_text('version = 1\nproblem = "rsa"\n[[instances]]\nfile = "links.csv"')
    code, out, err = cli(*command.split(), "--strict")
    assert (code, out) == (2, "") and not list(Path().glob("out*"))
    assert err.startswith("error: ") and "ignored the column 'owner'" in err


@pytest.mark.parametrize(("top", "own"), [("strict = true", ""), ("", "strict = true")])
def test_strict_in_a_study_file(top, own):
    text = f'version = 1\nproblem = "rsa"\n{top}\n[[instances]]\nfile = "links.csv"\n{own}'
    Path("study.toml").write_text(text)
    with pytest.raises(ar.InputError, match=r"'owner'.*--strict"):
        ar.run_study("study.toml", "out")


def test_strict_covers_what_a_problem_leaves_unused(cli):
    Path("links.csv").write_text("u,v,capacity\na,c,9")
    with pytest.raises(ar.InputError, match="link capacities are ignored"):
        ar.load_problem("rsa", "links.csv", demands="demands.csv", strict=True)
    for command in ("solve", "compare heuristics"):
        assert cli(*command.split(), "rsa", *LOOSE.split(), "--strict")[0] == 2


def test_strict_in_python():
    for call in (
        lambda: ar.read("links.csv", strict=True),
        lambda: ar.generate("rsa", "links.csv", strict=True),
        lambda: ar.simulate("rsa", "links.csv", load=1, strict=True),
        lambda: ar.solve("links.csv", strict=True),
        lambda: ar.verify("links.csv", "result.json", strict=True),
        lambda: ar.compare_cuts("links.csv", strict=True),
    ):
        with pytest.raises(ar.InputError, match="'owner'"):
            call()
