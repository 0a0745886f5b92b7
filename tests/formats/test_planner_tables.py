"""Planners' tables give the right number, or say why not: a file of each kind, and its kin."""

import json
import shlex
import warnings
from pathlib import Path

import pandas as pd
import pytest

import anyroute as ar
from tests.formats.samples import arcs, traffic
from tests.formats.test_workbooks import workbook

PRICED = "solve design ring.csv --demands ash-oak-12.csv --prices"
DUCTS = "--demands ash-oak-12.csv --model D-B-M-N-C-A-N-U --risk-groups"
GROUPS = f"solve design three-ways.csv {DUCTS}"
LINE = {"nodes": 3, "links": 2}
SERIES = "info ring.csv --demands 46-series-added-up-a.csv"

# The command; what it prints, or None for a refusal; and words of its warning or error.
CASES = [
    (
        "info 29-numbered-columns-a.txt --columns source=1,target=2,capacity=3",
        {"links": 4, "total_capacity": 250},
        None,
    ),
    ("info ring.csv --demands 30-broken-formula-a.xlsx", None, "cell D2 has the error #REF!"),
    ("info 30-broken-formula-b.xls", None, "cell D2 has the error #REF!"),
    ("info 30-broken-formula-b.xls --demands ash-oak-12.csv", LINE, "hidden or filtered rows '3'"),
    (f"{GROUPS} 31-several-groups-in-a-cell-a.csv", {"objective": 12}, None),
    (f"{GROUPS} 32-group-spelt-twice-a.csv", {"objective": 12}, "for one group"),
    (f"{GROUPS} 33-link-in-no-group-a.csv", {"objective": 12}, None),
    (f"{PRICED} 34-blank-price-per-km-a.csv", {"objective": 800}, "line 3: took the cost_per"),
    (f"{GROUPS} 35-second-sheet-unsaid-a.xlsx", {"objective": 6}, "ignored the table 'Ducts'"),
    (f"{GROUPS} 35-second-sheet-unsaid-a.xlsx#Ducts", {"objective": 12}, None),
    (f"{PRICED} 36-wrong-sheet-a.xlsx", {"objective": 400}, "ignored the table 'Racks'"),
    ("info bare-line.csv --sites 37-site-at-zero-a.csv", {"total_length": None}, "'Elm' is at 0"),
    (f"{PRICED} 38-cost-in-k-and-m-a.csv", {"objective": 1_200_000}, "converted the cost"),
    (f"{PRICED} 39-two-currencies-a.csv", None, "line 3: the cost makes two currencies"),
    (f"{PRICED} 40-price-per-km-heading-a.csv", {"objective": 600}, "for the cost_per_length"),
    ("info 41-column-of-units-a.csv", {"total_length": 12.8}, "converted the length to km"),
    ("solve design 42-one-table-converted-a.csv", {"objective": 15}, "volume to Mbps"),
    ("info 43-stated-length-replaced-a.xlsx", {"total_length": 390}, "for the length"),
    ("info 44-site-row-as-header-a.xlsx", LINE, "no known heading"),
    ("info 45-ports-as-ends-a.csv", None, "--columns source=side_a_device"),
    (SERIES, None, "holds 3 matrices"),
    (f"{SERIES}#1", {"demands": 2, "total_demand": 15}, "'timestamp'"),
    (f"{SERIES} --columns time=none", {"total_demand": 34}, "'timestamp'"),
    (f"{PRICED} 47-option-table-heading-a.csv", None, 'capacity=Speed,cost="Monthly price"'),
    (
        f"{PRICED} 47-option-table-heading-a.csv --columns capacity=Speed,cost=Monthly_price",
        {"objective": 400},
        None,
    ),
    (
        f"solve design three-ways-unnamed.csv {DUCTS} 48-link-named-by-ends-a.csv",
        {"objective": 12},
        "took 'Elm-Ash' for the link 'Ash-Elm'",
    ),
    ("info 49-remark-beside-table-a.xlsx", LINE | {"total_length": 300}, "'ask the carrier'"),
    ("info 50-two-row-header-a.xlsx", None, "the header has two rows"),
    ("info bare-line.csv --sites 51-coordinate-forms-a.csv", {"total_length": 825.237}, None),
    ("info 52-wrong-advice-a.csv", None, "--columns source=span/start,target=span/end"),
    ("info 53-header-as-link-a.csv --columns source=1,target=2", LINE, "'Von,Nach', for the head"),
]


@pytest.fixture(autouse=True)
def in_the_folder_of_cases(monkeypatch):
    monkeypatch.chdir(Path(__file__).parent / "cases")


@pytest.fixture
def design(read):
    """A design whose options are given as the contents of their files, and its warnings."""

    def load(links="ring.csv", kind="design", columns=None, **tables):
        files = {name: str(read.file(content, name)) for name, content in tables.items()}
        source = links if links.endswith(".csv") else read.file(links)
        options = {"model": "D-B-M-N-C-A-N-U"} if "risk_groups" in tables else {}
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            problem = ar.load_problem(kind, source, columns=columns, **options, **files)
        return problem, " ".join(str(each.message) for each in caught)

    return load


@pytest.mark.parametrize(("command", "facts", "words"), CASES)
def test_cases(cli, command, facts, words):
    method = ["--method", "plain"] * command.startswith("solve")
    code, out, err = cli(*shlex.split(command), *method, "--json")
    assert code == (0 if facts else 2), err
    assert {key: json.loads(out)[key] for key in facts or ()} == pytest.approx(facts or {})
    assert words in err if words else not err


@pytest.mark.parametrize(
    ("prices", "modules"),
    [
        ("capacity,cost\n10,300k\n100,400K", [(10, 300_000), (100, 400_000)]),
        ("capacity,cost\n10,€300k\n100,€1.2M", [(10, 300_000), (100, 1_200_000)]),
        ("capacity,cost\n10,900 EUR\n100,2 kEUR", [(10, 900), (100, 2000)]),
        ("capacity,cost\n500M,1\n10G,2", [(0.5, 1), (10, 2)]),
        ("capacity,unit,cost\n500,Mbps,1\n10,Gbps,2", [(0.5, 1), (10, 2)]),
        ("capacity,Cost (EUR),Cost (EUR/km)\n10,5,2", [(10, 205)]),
        ("capacity,Cost (kEUR),Price per km (EUR)\n10,5,20", [(10, 7)]),
        ("capacity,Price (per kilometre)\n10,2", [(10, 200)]),
        ("capacity,Price [$ per km]\n10,2", [(10, 200)]),
        ("capacity,cost,currency\n10,5,EUR\n20,€7,EUR", [(10, 5), (20, 7)]),
        ("capacity,cost (SEK)\n10,5 kr", [(10, 5)]),
    ],
)
def test_prices_with_units(design, prices, modules):
    problem, _ = design(prices=prices)
    assert [(m.capacity, m.cost) for m in problem.modules(problem.network.links[0])] == modules


@pytest.mark.parametrize(
    ("links", "prices", "words"),
    [
        ("ring.csv", "capacity,cost,currency\n10,5,EUR\n20,7,USD", "two currencies"),
        ("ring.csv", "capacity,cost (EUR),cost per km (USD)\n10,5,1", "two currencies"),
        ("u,v,routing_cost\na,b,£2", "capacity,cost\n10,5 €", "two currencies"),
        (
            "ring.csv",
            "capacity,cost,Currency\n10,5,SEK\n20,7,NOK",
            "two currencies, 'SEK' and 'NOK'",
        ),
        ("ring.csv", "capacity,cost (SEK),cost per km (EUR)\n10,5,1", "two currencies"),
        ("ring.csv", "capacity,cost\n500 MB/s,1\n10 Gb/s,2", "may be bytes and bits"),
        ("u,v,capacity (Mb/s)\na,b,2", "capacity (MB/s),cost\n10,5", "may be bytes and bits"),
        ("ring.csv", "capacity,Rent,cost per km\n10,5,1", "--columns cost=Rent"),
        ("ring.csv", "capacity,cost\n10,900\n20,1.2M", "give all in one unit"),
        ("ring.csv", "capacity,Cost (EUR/mile)\n10,5", "give it per km"),
        ("ring.csv", "capacity,Cost (EUR/Gbps)\n10,5", "is a price per gbps"),
        ("ring.csv", "capacity,cost\nGbps,EUR/km\n10,5", "is a price per km"),
        ("ring.csv", "capacity,cost,cost_unit\n10,5,per km", "is a price per km"),
        ("u,v,km,module_capacity,module_cost/km\na,b,5,1,2", "size,cost\n1,1", "price per km"),
        ("u,v,km,Setup cost (EUR per km)\na,b,5,2", "size,cost\n1,1", "price per km"),
    ],
)
def test_prices_that_do_not_compare(design, links, prices, words):
    with pytest.raises(ar.InputError, match=words):
        design(links, prices=prices)


def test_all_tables_of_a_call_end_in_one_unit(design):
    problem, _ = design(
        "u,v,Length (m),Capacity (Gb/s)\na,b,2000,1\n",
        demands="u,v,traffic_mbps\na,b,500",
        scenario=",a,b\na,0,250 Mbps\nb,0,0",
        prices="capacity,cost,cost per km\n1 Tbps,1,3",
    )
    assert [each.demands[0].volume for each in problem.matrices] == [0.5, 0.25]
    assert problem.modules(problem.network.links[0]) == (ar.Module(1000, 7),)
    rsa, _ = design("u,v,cap (Mbps)\na,b,1", "rsa", demands="u,v,Gbps\na,b,100")
    assert rsa.network.demands[0].volume == 100


def test_a_column_of_units_belongs_to_its_quantity(read):
    link = read("u,v,length,capacity,unit\na,b,800,5,m\nb,c,1,5,km").links[0]
    assert (link.length, link.capacity) == (0.8, 5)
    assert "one unit" in read.refusal("u,v,length,length unit\na,b,8,yd\nb,c,1,km").cause
    assert read("u,v,capacity,Business unit\na,b,8,Retail") and read.warned("'Business unit'")


def test_two_layer_prices_take_the_same_path(design):
    rows = "layer,N,cost\nupper,10,{}\nlower,8,{}"
    problem, _ = design(kind="two-layer", prices=rows.format("2k", "1M"), columns="capacity=N")
    assert [price.cost for price in problem.prices] == [2000, 1e6]
    with pytest.raises(ar.InputError, match="two currencies"):
        design(kind="two-layer", prices=rows.format("$2", "€1"), columns="capacity=N")


def test_a_number_in_columns_is_not_for_the_tables_of_options(design):
    problem, _ = design("1 2 40\n2 3 9", prices="capacity,cost,x\n1,2,3", columns="capacity=3")
    assert problem.prices == (ar.ModulePrice(1, 2),)
    problem, _ = design(prices="p,q\n1,2", columns="prices.capacity=q,cost=p")
    assert problem.prices == (ar.ModulePrice(2, 1),)


@pytest.mark.parametrize(
    ("table", "groups", "warning"),
    [
        ('link,srlg\nL1,"a, b"\nL2,b\nL3,a', ["L1 L3", "L1 L2"], ""),
        ("link,srlg\nL1,a|b\nL2,b;c", ["L1", "L1 L2", "L2"], ""),
        ('link,srlg\nL1,"Bridge, north"\nL2,"Bridge, north"', ["L1 L2"], ""),
        ("link,srlg\nL1,a/b\nL2,b", ["L1", "L2"], "part several with semicolons"),
        ("link,srlg\nL1,a b\nL2,b\nL3,a", ["L1", "L2", "L3"], "part several with semicolons"),
        ("group,link\nOld\xa0 duct,L1\nold duct,L3", ["L1 L3"], "for one group"),
        ("group,link\nDuct-01,L1\nDuct 1,L3\nDuct 2,L4", ["L1", "L3", "L4"], "'Duct 1' for two"),
        ("group,link\nCanal bridge,L1\nCanal brigde,L3", ["L1", "L3"], "for two groups"),
        ("group,link\nCanal,L1\nCanal (east),L3", ["L1", "L3"], "for two groups"),
        ("link,srlg\nL1,a\nL2,-\nL3,N/A\nL4,a", ["L1 L4"], ""),
        ("link,srlg\nL1,a\nL2,\nL4,a\nL5,", ["L1 L4"], "an empty cell for no group"),
        ("duct,from,to\na,Elm,Ash\na,Ash,Yew", ["L1 L3"], ""),
        ("group,link\na,Elm - Ash\na,L3", ["L1 L3"], "for the link 'L1'"),
    ],
)
def test_risk_groups(design, table, groups, warning):
    problem, warned = design("three-ways.csv", risk_groups=table)
    assert [" ".join(group.links) for group in problem.risk_groups] == groups
    assert warning in warned if warning else not warned


def test_risk_groups_that_can_mean_two_things(design):
    with pytest.raises(ar.InputError, match="may be one group or several"):
        design("three-ways.csv", risk_groups='link,srlg\nL1,"a, b"\nL2,"a, c"')
    with pytest.raises(ar.InputError, match="any of the links 'p', 'q'"):
        design("id,u,v\np,a,b\nq,a,b", risk_groups="group,from,to\nx,b,a")
    with pytest.raises(ar.InputError, match="line 2: the group has no value: #REF!"):
        design("three-ways.csv", risk_groups="group,link\n#REF!,L1\nb,L2")


def test_a_link_is_forbidden_by_its_ends():
    with pytest.warns(ar.InputWarning, match="for the link 'Ash-Elm'"):
        assert ar.Design("ring.csv", forbid="Elm-Ash").forbid == ("Ash-Elm",)


def test_a_sheet_that_another_option_reads_is_not_ignored(read):
    links, groups = [["u", "v"], ["a", "b"]], [["group", "link"], ["g", "a-b"]]
    path = read.file(workbook(Links=links, List=[["size", "cost"], [1, 2]], Ducts=groups), "p.xlsx")
    options = {"model": "D-B-M-N-C-A-N-U", "prices": path, "strict": True}
    assert ar.load_problem("design", path, risk_groups=path, **options).risk_groups
    with pytest.raises(ar.InputError, match="ignored the table 'Ducts'"):
        ar.load_problem("design", path, **options)


def test_series_of_demands(read):
    rows = [["Year", "u", "v", "volume"], [2030, "a", "b", 1], [2031, "a", "b", 2]]
    path = read.file(workbook(Links=[["u", "v"], ["a", "b"]], Traffic=rows), "plan.xlsx")
    assert "holds 2 matrices" in read.refusal(path).cause
    assert traffic(read(path, demands=Path(f"{path}#Traffic#2"))) == [("a", "b", 2)]
    by_class = pd.DataFrame(rows[1:], columns=["class", *rows[0][1:]])
    assert len(read("u,v\na,b", demands=by_class).demands) == 2
    assert (
        "2 matrices" in read.refusal("u,v\na,b", demands="w,u,v,Gbps\n9:00,a,b,1\n9:05,a,b,1").cause
    )


@pytest.mark.parametrize(
    ("cell", "degrees"),
    [
        ("48°30'N", 48.5),
        ("S 48° 30′ 36″", -48.51),
        ("N48.5", 48.5),
        ("-0°30'", -0.5),
        ("48 30 00 S", -48.5),
        ("48:30:00", 48.5),
        ("48°30,5'", 48 + 30.5 / 60),
        ("4.85e1", 48.5),
    ],
)
def test_forms_of_a_coordinate(read, cell, degrees):
    sites = pd.DataFrame({"site": ["a"], "lat": [cell], "lon": [1]})
    assert read("u,v\na,b", sites=sites).nodes[0].y == pytest.approx(degrees)


@pytest.mark.parametrize("cell", ["48°30'E", "48°75'", "N48S", "48.5.1"])
def test_what_is_no_latitude(read, cell):
    sites = pd.DataFrame({"site": ["a"], "lat": [cell], "lon": [1]})
    assert "the lat" in read.refusal("u,v\na,b", sites=sites).cause


def test_zeros_place_no_node_of_a_graph(read):
    nodes = "node [ id a lon 0 lat 0 ] node [ id b lon 2 lat 48 ]"
    assert arcs(read(f"graph [ {nodes} edge [ source a target b ] ]")) == [("a", "b", None)]


def test_great_circles_in_place_of_an_ignored_column_are_named(read):
    read("u,v,Trasse\na,b,5", sites=read.file("site,lat,lon\na,1,1\nb,1,2", "s.csv"))
    assert read.warned("took great-circle lengths from these coordinates; if 'Trasse'")


def test_footnotes(read):
    rows = [["u", "v", "km"], ["a", "b", 1], [], ["Notes"], [None, None, None, None, "see map"]]
    assert arcs(read(workbook(Links=rows))) == [("a", "b", 1)] and read.warned("'Notes' below")
    assert read("u,v,km\na,b,1\n* as built in May") and read.warned("below the table")
    assert "target is missing" in read.refusal("u,v,km\na,b,1\nNew York").cause


def test_advice_names_no_column_that_it_cannot_tell(read):
    assert "source=HEADING" in read.refusal("p,q,r\nx,y,a\nz,w,b").cause
    sites = read.file("Ort,Breite,Laenge\na,1,2\nb,3,4", "s.csv")
    assert "node=Ort,longitude=HEADING" in read.refusal("u,v\na,b", sites=sites).cause


def test_a_first_row_that_names_a_node_is_data(read):
    assert len(read("Ash,Elm\nElm,Oak", columns="source=1,target=2").links) == 2
    assert read.warned("'Ash,Elm', for data")


def test_metrics_shares_and_limits_on_length(design, read):
    links, header = "u,v,Length (m),IGP metric\na,b,9,20\nb,c,9,0", "u,v,volume,protect,max_length"
    rows = f"{header}\na,b,1,50 %,2 km\nb,c,1,0,\na,c,1,,"
    problem, warned = design(links, demands=rows)
    assert [link.metric for link in problem.network.links] == [20, None]
    found = [(each.protect, each.max_length) for each in problem.network.demands]
    assert found == [(0.5, 2000), (0, None), (1, None)] and "protect has no effect" in warned
    assert "max_length has no effect in cfa" in design(links, "cfa", demands=rows)[1]
    assert "write 0.5" in read.refusal(links, demands=f"{header}\na,b,1,50,").cause
    assert "give it in km" in read.refusal("u,v\na,b", demands=f"{header}\na,b,1,,5 mi").cause


def test_columns_reach_the_risk_groups_of_a_simulation(cli, read):
    saved, groups = read.folder / "r.json", read.file("Trench,Circuit\nt,L1\nt,L3")
    problem = ar.load_problem("design", "three-ways.csv", demands="ash-oak-12.csv")
    ar.solve(problem, method="plain").save(saved)
    options = ["--risk-groups", groups, "--columns", "group=Trench,link=Circuit", "--strict"]
    _, out, _ = cli("simulate", "failures", saved, "--failures", "none", *options, "--json")
    assert json.loads(out)["summary"]["worst_loss"] == 12
