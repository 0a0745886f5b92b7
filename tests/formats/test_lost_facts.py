"""What the libraries and other tools' formats would drop or garble without a word."""

import io
import json
import zipfile
from pathlib import Path

import pytest
import xlsxwriter

import anyroute as ar
from tests.formats.samples import arcs, traffic
from tests.formats.test_other_tools import GNPY, NET2PLAN, REQUESTS
from tests.formats.test_workbooks import repacked, workbook

HEADER = ["source", "target", "capacity"]
OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


def written(*rows):
    """By XlsxWriter. A pair is a formula with the value to save."""
    with xlsxwriter.Workbook(data := io.BytesIO()) as book:
        sheet = book.add_worksheet("Links")
        for r, row in enumerate((HEADER, *rows)):
            for c, cell in enumerate(row):
                if isinstance(cell, tuple):
                    sheet.write_formula(r, c, cell[0], None, cell[1])
                else:
                    sheet.write(r, c, cell)
    return data.getvalue()


def ods(*rows):
    """Each row is its attributes, its two ends and its third cell."""

    def text(value):
        paragraph = f"<text:p>{value}</text:p>"
        return f'<table:table-cell office:value-type="string">{paragraph}</table:table-cell>'

    body = "".join(
        f"<table:table-row {own}>{text(a)}{text(b)}{last}</table:table-row>"
        for own, a, b, last in [("", *HEADER[:2], text(HEADER[2])), *rows]
    )
    names = "".join(f' xmlns:{each}="{OFFICE}:{each}:1.0"' for each in ("office", "table", "text"))
    sheet = f'<office:spreadsheet><table:table table:name="Links">{body}</table:table>'
    content = f"<office:document-content{names}><office:body>{sheet}</office:spreadsheet>"
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr("content.xml", f"{content}</office:body></office:document-content>")
    return data.getvalue()


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (workbook(Links=[HEADER, ["a", "b", 1], ["b", "c", "#DIV/0!"]]), "C3 has the error #DIV"),
        (workbook(Links=[HEADER, ["a", "b", 1], ["#N/A", "c", 1]]), "A3 has the error #N/A"),
        (written(["a", "b", 1], ["b", "c", ("=C2*5", 0)]), "C3 has a formula with no saved"),
        (written(["a", "b", ("=1/0", "#DIV/0!")]), "C2 has the error #DIV/0!"),
        (ods(("", "a", "b", '<table:table-cell table:formula="of:=1"/>')), "C2 has a formula"),
        (
            ods(
                (
                    "",
                    "a",
                    "b",
                    '<table:table-cell table:formula="of:=1/0" office:value-type="string" '
                    'office:string-value=""><text:p>#DIV/0!</text:p></table:table-cell>',
                )
            ),
            "C2 has the error #DIV/0!",
        ),
        ("source,target\na,b\n#REF!,b", "the source has no value: #REF!"),
    ],
    ids=["error", "name", "zero", "formula's error", "ods formula", "ods error", "csv"],
)
def test_a_cell_without_a_value_is_refused(read, data, words):
    assert words in read.refusal(data).cause


def test_saved_formulas_and_errors_out_of_the_way_are_no_fault(read):
    network = read(written(["a", "b", ("=2*2", 4)], ["b", "c", ("=C2-4", 0)]))
    assert [link.capacity for link in network.links] == [4, 0] and not read.warnings
    rows = [[*HEADER, "share"], ["a", "b", 4, "#DIV/0!"], ["Total", None, "=SUM(C2:C2)"]]
    assert read(workbook(Links=rows)).links[0].capacity == 4


def test_an_unsaved_formula_in_a_matrix(read):
    matrix = workbook(Traffic=[[None, "a", "b"], ["a", 0, 1], ["b", "=C2*5", 0]])
    assert "B3 has a formula" in read.refusal("u,v\na,b", demands=matrix).cause


def test_merged_and_hidden_rows_of_an_ods_file(read):
    merged = 'table:number-rows-spanned="2" office:value-type="float" office:value="500"'
    first = ("", "a", "b", f"<table:table-cell {merged}/>")
    second = ('table:visibility="filter"', "b", "c", "<table:covered-table-cell/>")
    assert [link.capacity for link in read(ods(first, second)).links] == [500, 500]
    assert read.warned("hidden or filtered rows '3'")


def test_hidden_rows_are_named(read):
    data = workbook(Links=[HEADER, ["a", "b", 1], ["b", "c", 2]])
    hidden = repacked(
        data, "sheet1", lambda text: text.replace('<row r="2"', '<row r="2" hidden="1"')
    )
    assert len(read(hidden).links) == 2 and read.warned("hidden or filtered rows '2'")


def test_a_fault_of_the_reader_is_not_called_damage(read, monkeypatch):
    read.file("raise AttributeError('too old')", "python_calamine.py")
    monkeypatch.syspath_prepend(read.folder)
    assert "AttributeError: too old" in read.refusal(workbook(Links=[HEADER])).cause


def test_gnpys_huts_are_no_nodes(read):
    nodes = [["City", "Type"], ["a", "ROADM"], ["b", "FUSED"], ["c"], ["d", "ILA"], ["e", "ROADM"]]
    links = [["Node A", "Node Z", "Distance (km)"], ["a", "b", 1], ["c", "b", 2], ["c", "d", 4]]
    network = read(workbook(Nodes=nodes, Links=[*links, ["d", "e", 8], ["d", "a", 16]]))
    assert arcs(network) == [("a", "d", 7), ("d", "e", 8), ("d", "a", 16)]
    assert list(network.node_index) == ["a", "d", "e"] and read.warned("through 'b', 'c'")
    nodes[2][1] = "PoP"
    assert len(read(workbook(Nodes=nodes, Links=links)).links) == 3 and read.warned("types")


def test_gnpys_prefixes_and_wrapper(read):
    network = json.loads(GNPY.replace('"type": "', '"type": "gnpy-network-topology:'))
    for element in network["elements"]:
        element["params"]["length_units"] = "gnpy-network-topology:m"
    both = {"gnpy-network-topology:topology": network, "gnpy-path:services": json.loads(REQUESTS)}
    text = json.dumps({"gnpy-api:api": both})
    assert read(text, demands=text) == read(GNPY, demands=REQUESTS)


def test_net2plans_helpers_limits_and_units(read):
    unlimited = 'capacity="1.7976931348623157E308"'
    text = (
        NET2PLAN.replace('<node id="3"', '<node id="9" name="ANYCASTORIGIN,"/><node id="3"')
        .replace('capacity="60"', unlimited)
        .replace("<demand ", f'<link originNodeId="9" destinationNodeId="2" {unlimited}/><demand ')
        .replace('"12"/>', '"12" maximumAcceptableE2EWorstCaseLatencyInMs="5">{}</demand>')
        .format('<serviceChainResourceTypeOfSequence type="FW"/>')
        .replace(
            'name="IP"', 'name="IP" linkCapacityUnitsName="Gbps" demandTrafficUnitsName="Tbps"'
        )
    )
    network = read(text)
    assert [link.capacity for link in network.links] == [40, 1e12] and len(network.nodes) == 3
    assert traffic(network) == [("Köln", "C", 12_000)]
    assert all(map(read.warned, ("helper nodes", "unlimited", "latency", "servicechain")))
    assert ar.solve(ar.Design(network, scale=0.001), method="plain").status == "optimal"


def test_yeds_lines_and_labels(read):
    line = '<y:PolyLineEdge><y:Arrows source="none" target="{}"/><y:EdgeLabel>40</y:EdgeLabel>'
    edge = f'<edge source="a" target="b"><data key="d">{line}</y:PolyLineEdge></data></edge>'
    graph = f'<graph edgedefault="directed"><node id="a"/><node id="b"/>{edge}</graph>'
    text = f'<graphml xmlns:y="y">{graph}</graphml>'
    assert read(text.format("none")).link_rule == "bidirected" and read.warned("'label'")
    assert read(text.format("standard")).link_rule == "directed"
    assert read(text.format("none"), columns="capacity=label").links[0].capacity == 40
    assert "inside an edge" in read.refusal(text.replace("</edge>", "<graph/></edge>")).cause


def test_a_hint_works_in_any_shell(read):
    path = read.file(workbook(Links=[HEADER, ["a", "b", 1]], Old=[["x"], ["y"]]), "my plan.xlsx")
    assert read(Path(path)) and read.warned('"my plan.xlsx#Old"')
