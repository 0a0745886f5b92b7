"""`write_tables`: all tables of an answer, as CSV files or as one workbook."""

import io
import math
import os
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

from anyroute.assessment.answers import Assessment, Difference
from anyroute.errors import InputError
from anyroute.files import (
    FilePath,
    check_not_input,
    check_writable,
    replacing,
    unwritable,
    write_text,
)
from anyroute.report.assessment import assessment_facts, difference_facts
from anyroute.report.summary import result_facts, simulation_facts
from anyroute.report.tables import columns_of, readable, rows_to_csv
from anyroute.simulation import SIMULATIONS
from anyroute.simulation.result import Simulation
from anyroute.solutions import Table
from anyroute.solving.result import Result

if TYPE_CHECKING:
    import pandas as pd

# The tables that a problem may have besides its links and routes, known before it is solved.
FURTHER_TABLES = {
    "design": ("modules", "order", "costs", "backups", "excused", "replicas"),
    "two-layer": ("lightpaths", "fibres", "layers"),
    "cfa": ("replicas",),
    "rsa": ("spectrum", "data_centres", "blocked"),
    "survivable": ("nodes",),
}
_TABLES_OF_COMMANDS = {"assess": ("links", "states"), "diff": ("links", "modules", "costs")}
# Without it Excel reads a CSV file in the system's code page.
BYTE_ORDER_MARK = "\ufeff"
# Excel's limits. A longer table goes on in further sheets.
SHEET_ROWS, CELL_LETTERS = 1_048_575, 32_767
_WIDEST_COLUMN = 60
_OTHER_SPREADSHEETS = (".csv", ".tsv", ".xls", ".xlsm", ".ods")


def check_destination(path: FilePath) -> None:
    """Refuse a bad place for the tables before the work that fills them."""
    target = Path(path)
    if _is_workbook(target):
        check_writable(target)
    elif os.path.isdir(target):
        check_writable(target / "summary.csv")
    elif os.path.lexists(target) or target.suffix.lower() in _OTHER_SPREADSHEETS:
        raise InputError("the tables need a folder, or a workbook named FILE.xlsx", path)
    else:
        check_writable(target)


def places_of(path: FilePath, kind: str | None) -> list[Path]:
    """All that `write_tables` may write for this problem or command, or else for a simulation."""
    target = Path(path)
    if _is_workbook(target):
        return [target]
    names = SIMULATIONS if kind is None else ("links", "routes", *FURTHER_TABLES.get(kind, ()))
    own = _TABLES_OF_COMMANDS.get(kind or "", names)
    return [target, *(target / f"{name}.csv" for name in ("summary", *own))]


def write_tables(
    answer: "Result | Simulation | Assessment | Difference | pd.DataFrame", path: FilePath
) -> None:
    """Write a summary and each table: to a workbook if ``path`` ends in .xlsx, else a folder.

    The DataFrame of a comparison or a study is the one table ``runs``. A file that was read as an
    input is never replaced.
    """
    check_destination(path)
    target = Path(path)
    tables = {
        name: [{column: readable(column, value) for column, value in row.items()} for row in rows]
        for name, rows in _tables(answer).items()
    }
    if _is_workbook(target):
        check_not_input(target)
        _write_workbook(tables, target)
    else:
        _write_folder(tables, target)


def _write_folder(tables: dict[str, Table], folder: Path) -> None:
    files = {folder / f"{name}.csv": rows for name, rows in tables.items()}
    for file in files:
        check_not_input(file)
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise unwritable(folder, error) from error
    for file, rows in files.items():
        write_text(file, BYTE_ORDER_MARK + rows_to_csv(rows) if rows else "")


def _is_workbook(path: Path) -> bool:
    return path.suffix.lower() == ".xlsx"


def _tables(answer: Any) -> dict[str, Table]:
    facts: dict[str, Any]
    if isinstance(answer, Simulation):
        facts, tables = simulation_facts(answer), {answer.kind: answer.rows}
    elif isinstance(answer, Result):
        figures = {"objective": answer.objective, "bound": answer.bound, "gap": answer.gap}
        if answer.bound_all_paths is not None:
            figures["bound_all_paths"] = answer.bound_all_paths
        facts, tables = result_facts(answer) | figures | {"scope": answer.scope}, answer.rows
    elif isinstance(answer, Assessment):
        facts, tables = assessment_facts(answer), answer.rows
    elif isinstance(answer, Difference):
        facts, tables = difference_facts(answer), answer.rows
    else:
        return {"runs": _rows_of_frame(answer)}
    facts |= {"tables": ", ".join(tables)}
    return {"summary": [{"item": name, "value": value} for name, value in facts.items()]} | tables


def _rows_of_frame(frame: Any) -> Table:
    import pandas as pd

    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"expected a result, a simulation or a DataFrame, not {frame!r:.60}")
    if any(name is not None for name in frame.index.names):
        frame = frame.reset_index()
    return frame.astype(object).where(frame.notna(), None).rename(columns=str).to_dict("records")


def _write_workbook(tables: dict[str, Table], path: Path) -> None:
    """It is packed in memory, since XlsxWriter leaves its archive open when a write fails."""
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import XlsxFileError

    packed = io.BytesIO()
    try:
        with Workbook(packed, {"constant_memory": True}) as book:
            bold = book.add_format({"bold": True})
            for name, rows in tables.items():
                for number, start in zip(count(1), range(0, len(rows) or 1, SHEET_ROWS)):
                    sheet = book.add_worksheet(f"{name} {number}" if start else name)
                    _fill(sheet, rows[start : start + SHEET_ROWS], bold, path)
    except (OSError, XlsxFileError) as error:  # its sheets wait in temporary files
        raise InputError(f"cannot be written: {error}", path) from error
    with replacing(path) as scratch:
        scratch.write_bytes(packed.getbuffer())


def _fill(sheet: Any, rows: Table, bold: Any, path: Path) -> None:
    """Each cell is written by its type, so that no text can become a formula, link or number."""
    columns = columns_of(rows)
    sheet.freeze_panes(1, 0)
    for j, column in enumerate(columns):
        sheet.write_string(0, j, column, bold)
        texts = [column, *(text for row in rows if isinstance(text := row.get(column), str))]
        sheet.set_column(j, j, min(2 + max(10, *map(len, texts)), _WIDEST_COLUMN))
    for i, row in enumerate(rows, 1):
        for j, value in enumerate(map(row.get, columns)):
            if isinstance(value, int | float) and math.isfinite(value):
                sheet.write_number(i, j, value)
            elif value is not None and len(str(value)) > CELL_LETTERS:
                cause = f"a workbook's cell cannot hold this {columns[j]!r}; write CSV files"
                raise InputError(cause, path)
            elif value is not None:
                sheet.write_string(i, j, str(value))
