"""What a number format, a column of devices or an earlier reading states is not lost."""

import pickle
import warnings
from dataclasses import replace
from pathlib import Path

import pytest

import anyroute as ar
from tests.formats.samples import arcs, traffic
from tests.formats.test_lost_facts import ods
from tests.formats.test_workbooks import workbook

RING = Path(__file__).parent / "cases" / "ring.csv"
PRICES = [["capacity", "cost"], [10, 100], [100, 450]]
IN_MBPS = "source,target,km,capacity (Mbps)\na,b,1,500\nb,c,1,500"


def formatted(rows, **formats):
    def change(book):
        for cell, code in formats.items():
            book.active[cell].number_format = code

    return workbook(change, Table=rows)


def costs(read, content):
    return [price.cost for price in ar.Design(RING, prices=read.file(content)).prices]


@pytest.mark.parametrize(
    ("heading", "first", "second"),
    [
        ("cost", "#,##0.00 [$€-407]", '"$"#,##0.00'),
        ("cost", '#,##0\\ "zł"', "[$SEK] 0"),
        ("cost", "£0", '"$"#,##0_);("$"#,##0)'),  # the second is built in
        ("cost", '0 "SEK"', '_-* 0\\ "€"_-'),
        ("cost (EUR)", "0", "[$$-409]0"),
    ],
)
def test_two_currencies_in_number_formats_are_refused(read, heading, first, second):
    with pytest.raises(ar.InputError, match="line 3: the cost makes two currencies"):
        costs(read, formatted([["capacity", heading], *PRICES[1:]], B2=first, B3=second))


@pytest.mark.parametrize(
    ("first", "second"), [("[$EUR] 0", '0,"k€";[Red]-0'), ("[$-409]0 _€", "$0"), ("0", "€0")]
)
def test_one_currency_leaves_the_numbers_as_they_are(read, first, second):
    assert costs(read, formatted(PRICES, B2=first, B3=second)) == [100, 450]


def test_a_format_may_state_a_price_per_km(read):
    with pytest.raises(ar.InputError, match="is a price per km"):
        costs(read, formatted(PRICES, B2='0 "€/km"'))


def test_two_currencies_in_an_opendocument_sheet(read):
    cell = '<table:table-cell office:value-type="currency" office:currency="{}" office:value="5"/>'
    links = ods(("", "a", "b", cell.format("EUR")), ("", "b", "c", cell.format("NOK")))
    assert "'5 [$EUR]' and '5 [$NOK]'" in str(read.refusal(links, columns="links.setup_cost=3"))


def test_units_in_number_formats(read):
    rows = [["source", "target", "length", "capacity"], ["a", "b", 800, 2000], ["b", "c", 12, 5]]
    network = read(formatted(rows, C2='0 "m"', C3='0.0" km"', D2='0,"G"', D3='0,"T"'))
    assert arcs(network) == [("a", "b", 0.8), ("b", "c", 12)]
    assert [link.capacity for link in network.links] == [2000, 5]  # only shown in thousands


@pytest.mark.parametrize("error", ["#BEZUG!", "#¡DIV/0!", "#ИМЯ?"])
def test_a_spreadsheets_error_in_another_language_is_no_comment(read, error):
    assert "the source has no value" in str(read.refusal(f"source;target\na;b\n{error};b"))


def test_groups_that_differ_in_an_accent_are_named(read):
    groups = read.file("link,duct\nAsh-Elm,Brücke\nOak-Yew,Brucke")
    with pytest.warns(ar.InputWarning, match="'Brücke' and 'Brucke' for two groups"):
        ar.Design(RING, "D-B-M-N-C-A-N-U", risk_groups=groups)


def test_ports_beside_their_devices(read):
    ports = "src_device,src,dst_device,dst\nAsh,eth0,Elm,eth1\nElm,eth0,Oak,eth1"
    mend = "source=src_device,target=dst_device"
    assert f"--columns {mend}" in str(read.refusal(ports))
    assert list(read(ports, columns=mend).node_index) == ["Ash", "Elm", "Oak"]
    assert list(read(ports, columns="source=src,target=dst").node_index) == ["eth0", "eth1"]
    sites = "from,to,from_router,to_router\nAsh,Elm,r1,r2\nElm,Oak,r3,r4\nOak,Ash,r4,r1"
    assert list(read(sites).node_index) == ["Ash", "Elm", "Oak"]


@pytest.mark.filterwarnings("ignore::anyroute.InputWarning")
def test_a_network_keeps_its_units_for_later_tables(read):
    links, prices = read.file(IN_MBPS, "l"), read.file("capacity (Gbps),cost (EUR)\n10,7", "p")
    volumes = read.file("source,target,volume\na,c,2 Gbps", "v")
    network = ar.read(links)
    for source in (links, network, pickle.loads(pickle.dumps(network))):
        design = ar.Design(source, prices=prices, scenario=volumes)
        assert design.prices == ar.load_problem("design", source, prices=prices).prices
        assert design.prices[0].capacity == 10_000 and design.scenario[0].demands[0].volume == 2000
    assert traffic(ar.read(network, demands=volumes)) == [("a", "c", 2000)]
    # The euros above were no part of the network.
    assert ar.Design(network, prices=read.file("capacity,cost\n1,$7", "d")).prices[0].cost == 7
    with pytest.warns(ar.InputWarning, match="in Mbps, and the formats in Gbit/s"):
        ar.RSA(network, modulation="adaptive")


@pytest.mark.parametrize("kind", [ar.RSA, ar.CFA, ar.Survivable, ar.Design])
def test_a_problem_made_by_hand_warns_of_an_unused_column(read, kind):
    network = read("source,target,capacity\na,b,9", demands="source,target,volume,protect\na,b,1,0")
    with pytest.warns(ar.InputWarning, match="protect has no effect") as caught:
        problem = kind(network)
    assert [each.filename for each in caught] == [__file__]
    with pytest.warns(ar.InputWarning, match="protect has no effect") as caught:
        ar.load_problem(kind.kind, network)
        replace(problem)
    assert len(caught) == 1
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        ar.Design(network, "D-B-M-N-C-A-N-U")
