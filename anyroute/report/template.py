"""A small workbook to fill in, whose sheets and headings leave nothing to be guessed."""

import io
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from anyroute.errors import InputError
from anyroute.files import FilePath, replacing
from anyroute.instances.formats.workbook import TEMPLATE


class Column(NamedTuple):
    meaning: str
    example: tuple[str | float | None, ...] = ()
    is_name: bool = False


ADVICE = (
    "Replace the example's rows by yours. Keep this sheet, and all names of sheets and columns.",
    "Write plain numbers, in one unit for traffic and capacity, in km, and in one currency.",
    "Columns that are not required may stay empty, and so may the sheets after Demands.",
    "Solve it with: anyroute solve design FILE.xlsx --strict",
    "To survive the failure of any link or risk group, add: --model D-B-M-N-C-A-N-U",
)
SHEETS = {
    "Links": {
        "id": Column("The link's name; A-B if empty.", ("L1", "L2", "L3", "L4", "L5"), True),
        "source": Column("Required. One end.", ("Ash", "Elm", "Oak", "Yew", "Ash"), True),
        "target": Column("Required. The other end.", ("Elm", "Oak", "Yew", "Ash", "Oak"), True),
        "length": Column(
            "In km. If all are empty, Sites gives great-circle lengths.", (90, 130, 90, 130, 160)
        ),
        "capacity": Column("What is installed already, in each direction.", (100, 0, 0, 0, 0)),
        "capacity_cost": Column("The fixed cost of what is installed."),
        "module_capacity": Column(
            "A size that this link can buy, if Prices is empty. More go into module_capacity_2."
        ),
        "module_cost": Column("The price of one such module. More go into module_cost_2."),
        "routing_cost": Column("The cost of each unit of load."),
        "setup_cost": Column("Paid once if the link is used, under a model with fixed charges."),
        "metric": Column("What `assess --metric metric` routes by."),
    },
    "Demands": {
        "id": Column("The demand's name; A-B if empty.", ("D1", "D2", "D3", "D4"), True),
        "source": Column("Required. Where it starts.", ("Ash", "Elm", "Oak", "Yew"), True),
        "target": Column(
            "Required. Where it ends, or anycast if any replica may serve the source.",
            ("Oak", "Yew", "Ash", "anycast"),
            True,
        ),
        "volume": Column(
            "From source to target; for anycast, from the replica to the source.", (150, 60, 80, 40)
        ),
        "upstream": Column("Anycast only: from the source to the replica.", (None, None, None, 5)),
        "replicas": Column(
            "Anycast only: who may serve it, as Ash;Oak. If empty, those of --replicas.",
            (None, None, None, "Ash;Oak"),
            True,
        ),
        "count": Column("The row stands for this many equal demands; 1 if empty."),
        "max_hops": Column("The most links on its path, under a model with hop limits."),
        "protect": Column("The share of its volume that must survive a failure; 1 if empty."),
        "max_length": Column("The longest path that it may take in any state, in km."),
        "time": Column("Tells several matrices apart; --demands FILE#Demands#2 takes the second."),
    },
    "Sites": {
        "node": Column("Required. Its name in Links.", ("Ash", "Elm", "Oak", "Yew"), True),
        "id": Column("Another name, which demands may use.", (), True),
        "longitude": Column("Degrees east.", (8.0, 9.1, 9.1, 8.0)),
        "latitude": Column("Degrees north.", (50.0, 50.0, 51.0, 51.0)),
        "x": Column("For drawings, where there are no degrees."),
        "y": Column("Likewise."),
        "type": Column("ROADM, ILA or FUSED; fibres are joined through the last two.", (), True),
    },
    "Prices": {
        "capacity": Column("Required. The size of a module that links can buy.", (100, 400)),
        "cost": Column("Required. Its price, apart from the length.", (1000, 2500)),
        "cost_per_length": Column("What each km of the link adds to that price.", (2, 5)),
        "link": Column("The one link that this row is for; all links if empty.", (), True),
    },
    "Risk groups": {
        "link": Column("Required. A link's id.", ("L1", "L2", "L3", "L4", "L5"), True),
        "group": Column(
            "Required. The ducts that it shares with others, as canal;tunnel, or none.",
            ("none",) * 5,
            True,
        ),
    },
}


def template(path: FilePath) -> dict[str, list[str]]:
    """Write a workbook to fill in, which solves as it stands. Returns each sheet's columns."""
    from xlsxwriter import Workbook

    if Path(path).suffix.lower() != ".xlsx":
        raise InputError("the template is a workbook; give a name that ends in .xlsx", path)
    with Workbook(packed := io.BytesIO(), {"in_memory": True}) as book:
        book.set_properties({"created": datetime(2000, 1, 1)})  # so that all copies are equal
        _write_guide(book)
        for name, columns in SHEETS.items():
            _write_sheet(book, name, columns)
    data, target = packed.getvalue(), Path(path)
    with replacing(path) as scratch:
        if target.is_file() and target.read_bytes() not in (b"", data):
            raise InputError("exists, and may be filled in; delete it or give another name", path)
        scratch.write_bytes(data)
    return {name: list(columns) for name, columns in SHEETS.items()}


def _write_guide(book: Any) -> None:
    sheet, bold = book.add_worksheet("Guide"), book.add_format({"bold": True})
    sheet.set_column(0, 1, 18)
    sheet.set_column(2, 2, 90)
    sheet.write(0, 0, TEMPLATE, bold)
    sheet.write_column(1, 0, ADVICE)
    top = len(ADVICE) + 2
    sheet.write_row(top, 0, ("sheet", "column", "meaning"), bold)
    rows = ((name, key, each.meaning) for name in SHEETS for key, each in SHEETS[name].items())
    for row, cells in enumerate(rows, top + 1):
        sheet.write_row(row, 0, cells)


def _write_sheet(book: Any, name: str, columns: dict[str, Column]) -> None:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    as_text = book.add_format({"num_format": "@"})  # or 007 becomes 7, and 1-2 a date
    sheet.freeze_panes(1, 0)
    for at, (heading, column) in enumerate(columns.items()):
        sheet.set_column(at, at, 17, as_text if column.is_name else None)
        sheet.write(0, at, heading, bold)
        sheet.write_comment(0, at, column.meaning, {"x_scale": 2})
        sheet.write_column(1, at, column.example)
