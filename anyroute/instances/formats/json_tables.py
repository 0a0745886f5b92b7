"""Tables in JSON: a list of records or of rows, columns by name, or ``{source: {target: v}}``."""

from collections.abc import Iterable, Mapping
from typing import Any

from anyroute.errors import InputError
from anyroute.files import FilePath
from anyroute.instances import limits
from anyroute.instances.formats.cells import Cells, as_cell
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.columns import ENDS, fold
from anyroute.instances.formats.file import File
from anyroute.instances.formats.header import is_header
from anyroute.instances.formats.headings import DEMAND_COLUMNS
from anyroute.instances.formats.notes import shown
from anyroute.instances.formats.numbers import is_figure
from anyroute.instances.formats.sheets import Sheet

_MOST_KEYS = 200
_TABLE_KEYS = ("links", "edges", "arcs", "demands", "traffic", "requests", "lightpaths", "services")


def json_sheets(file: File) -> list[Sheet]:
    """The tables of a file that is one, or that keeps them under keys such as ``demands``."""
    keyed = file.json if isinstance(file.json, dict) else {}
    if any(fold(key) in _TABLE_KEYS for key in keyed):
        sheets = (
            json_sheet(v, f"{file.path}, {shown(k)}", file.choices, k) for k, v in keyed.items()
        )
        return [sheet for sheet in sheets if sheet]
    whole = json_sheet(file.json, file.path, file.choices)
    columns = DEMAND_COLUMNS.with_choices(file.choices)
    return (
        [whole] if whole and (not keyed or is_header(whole.body[0].values, columns, ENDS)) else []
    )


def json_sheet(value: Any, path: FilePath, choices: Choices, name: str = "") -> Sheet | None:
    """The table that ``value`` is, if any."""
    if not value or not isinstance(value, Mapping | list | tuple):
        return None
    limits.check_count("demands", len(value), path)
    header, rows = (
        _from_mapping(value, choices) if isinstance(value, Mapping) else _from_list(value, path)
    )
    body = [
        Cells(list(map(as_cell, row)), f"{path}, entry {number}")
        for number, row in enumerate(rows, 1)
    ]
    top = [Cells(list(map(as_cell, header)), path)] if header else []
    return Sheet(path, top + body, choices, name, headed=bool(header)) if body else None


def _from_list(items: Any, path: FilePath) -> tuple[list[Any], Iterable[Any]]:
    if all(isinstance(item, list | tuple) for item in items):
        return [], items
    if not all(isinstance(item, Mapping) for item in items):
        return [], []
    keys = list(dict.fromkeys(key for item in items for key in item))
    if len(keys) > _MOST_KEYS:
        raise InputError(f"its records have more than {_MOST_KEYS} keys, the limit", path)
    return keys, ([item.get(key) for key in keys] for item in items)


def _from_mapping(table: Mapping[Any, Any], choices: Choices) -> tuple[list[Any], Iterable[Any]]:
    keys, values = list(table), list(table.values())
    if all(isinstance(key, tuple) and len(key) == 2 for key in keys):
        return [*ENDS, "volume"], ([*key, value] for key, value in table.items())
    if all(isinstance(value, list) for value in values) and len(set(map(len, values))) == 1:
        return keys, zip(*values, strict=True)
    if not all(isinstance(value, Mapping) for value in values):
        return [], []
    inner = [cell for value in values for cell in value.values()]
    columns = DEMAND_COLUMNS.with_choices(choices)
    is_words = all(isinstance(key, str) for key in keys) and not set(keys) & set(values[0])
    long_keys = [key for key in keys if len(str(key)) > 1]
    if is_words and len(keys) <= _MOST_KEYS and is_header(long_keys, columns, ENDS):  # by pandas
        return keys, ([value.get(row) for value in values] for row in values[0])
    if all(cell is None or is_figure(str(cell)) for cell in inner):
        cells = ([s, t, v] for s, row in table.items() for t, v in row.items() if v)
        return [*ENDS, "volume"], cells
    return [], []
