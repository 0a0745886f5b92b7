import io
import random
import zipfile
from pathlib import Path

import openpyxl
import pytest

import anyroute as ar
from anyroute.instances import limits
from tests.formats.samples import arcs, traffic
from tests.formats.test_properties import mutants, refusals

LINKS = [["Site A", "Site B", "km"], ["Köln", "007", 1.234], ["007", 7, 1250]]
ARCS = [("Köln", "007", 1.234), ("007", "7", 1250)]
DEMANDS = [["source", "target", "volume"], ["Köln", 7, 2.5]]


def workbook(change=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if change:
        change(book)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def repacked(data, part, change):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(new := io.BytesIO(), "w") as out:
        for name in old.namelist():
            content = old.read(name).decode()
            out.writestr(name, change(content) if part in name else content, zipfile.ZIP_DEFLATED)
    return new.getvalue()


def test_links_nodes_and_demands_on_their_own_sheets(read):
    nodes = [["name", "lat", "lon"], [7, 1, 2], ["007", 3, 4], ["Köln", 50.94, 6.96]]
    network = read(workbook(Traffic=DEMANDS, NODES=nodes, Fibres=LINKS))
    assert (arcs(network), traffic(network)) == (ARCS, [("Köln", "7", 2.5)])
    assert network.nodes[0] == ar.Node("7", 2, 1) and not read.warnings


def test_sheets_without_telling_names_and_with_titles(read):
    moved = [["Plan"], [], *([None, *row] for row in LINKS), [], [None, "Total", None, 1251.234]]
    network = read(workbook(Notes=[["Made in May"]], Sheet2=DEMANDS, Sheet3=moved))
    assert (arcs(network), traffic(network)) == (ARCS, [("Köln", "7", 2.5)])
    assert read.warned("'Sheet3' for the links") and read.warned("ignored the table 'Notes'")


def test_a_sheet_can_be_chosen(read):
    pivot = [[None, "Köln", 7, "Grand Total"], ["Köln", None, 4, 4], [7, 1, None, 1]]
    path = read.file(workbook(Links=LINKS, Demands=DEMANDS, Later=pivot), "plan.xlsx")
    assert len(read(path).demands) == 1 and read.warned("plan.xlsx#Later")
    later = read(path, demands=Path(f"{path}#later"))
    assert traffic(later) == [("Köln", "7", 4), ("7", "Köln", 1)]
    assert "did you mean 'Later'" in read.refusal(Path(f"{path}#Latter")).cause


def test_gnpys_layout(read):
    block = ["Distance (km)", "Fiber type"]
    links = [["Example"], [], [], [None, None, "east", None, "west"]]
    links += [["Node A", "Node Z", *block, *block], ["a", "b", 20, "SSMF"], ["b", "c", 5, "", 6]]
    service = [["route id", "Source", "Destination", "path bandwidth"], [0, "a", "c", 100]]
    amplifiers = [["Node A", "Node Z", "amp gain"], ["a", "b", 20]]
    network = read(workbook(Eqpt=amplifiers, Links=links, Service=service))
    assert (arcs(network), traffic(network)) == ([("a", "b", 20), ("b", "c", 5)], [("a", "c", 100)])
    assert read.warned("sheet Links, line 5: the directions differ")


def test_hidden_sheets_and_merged_cells(read):
    def change(book):
        book["Links"].sheet_state = "hidden"
        book["New"].merge_cells("A2:A3")

    new = [LINKS[0], ["a", "b", 1], [None, "c", 2]]
    assert arcs(read(workbook(change, New=new, Links=LINKS))) == [("a", "b", 1), ("a", "c", 2)]
    assert read.warned("hidden sheets 'Links'")


def test_formulas_without_saved_values_are_noticed(read):
    error = read.refusal(workbook(Links=[LINKS[0], ["a", "b", "=1+1"]]))
    assert "cell C2 has a formula with no saved value" in error.cause


def test_a_fault_names_its_sheet_and_row(read):
    error = read.refusal(workbook(Links=[[], *LINKS, ["a", "b", "far"]]))
    assert "sheet Links, line 5: the length must be a number" in str(error)


def test_limits(read, monkeypatch):
    data = workbook(Links=LINKS)
    for corner in ("XFD1048576", "Z900000"):
        stray = f'<row r="{corner.lstrip("XFDZ")}"><c r="{corner}"><v>1</v></c></row></sheetData>'
        wide = repacked(data, "sheet1", lambda text, c=stray: text.replace("</sheetData>", c))
        assert "10,000,000 cells" in read.refusal(wide).cause
    monkeypatch.setitem(limits.MAX_ITEMS, "links", 1)
    assert "more than 1 links" in read.refusal(data).cause
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 2**20)
    assert "unpacked" in read.refusal(repacked(data, "sheet1", lambda t: t + " " * 2**20)).cause


def test_mutated_workbooks(read):
    data, rng = workbook(Links=LINKS, Demands=DEMANDS), random.Random(4)
    files = [repacked(data, "sheet1", lambda t, s=seed: next(mutants(t, s))) for seed in range(8)]
    for original in (data, (Path(__file__).parent / "cases" / "13-workbook-b.xls").read_bytes()):
        for _ in range(8):
            damaged = bytearray(original)
            for at in rng.sample(range(8, len(damaged)), 20):
                damaged[at] = rng.randrange(256)
            files.append(bytes(damaged))
    assert refusals(files, read) > 0


@pytest.mark.parametrize("name", ["notes.txt", "word/document.xml"])
def test_another_archive(read, name):
    with zipfile.ZipFile(data := io.BytesIO(), "w") as archive:
        archive.writestr(name, "text")
    assert "no workbook" in read.refusal(data.getvalue()).cause
