"""Links, nodes and demands from the tables of one file: a workbook's sheets, or its sections."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from anyroute.errors import InputError, unknown
from anyroute.instances.formats.choices import quoted
from anyroute.instances.formats.columns import ENDS, Columns, fold
from anyroute.instances.formats.demand_tables import read_demand_sheet, with_own_demands
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.header import find_header, is_header
from anyroute.instances.formats.headings import DEMAND_COLUMNS, LINK_COLUMNS
from anyroute.instances.formats.link_tables import read_links
from anyroute.instances.formats.notes import Notes, shown
from anyroute.instances.formats.sections import Role, is_title, role_in, role_of_header, sections
from anyroute.instances.formats.sheets import Sheet
from anyroute.instances.formats.sites import find_sites, with_sites

_MOST_TABLES = 200
_OPTION_SHEETS = {"Prices": "prices", "Risk groups": "risk_groups"}


@dataclass(eq=False)
class _Table:
    sheet: Sheet

    @cached_property
    def header(self) -> list[str]:
        """The row that names two ends, if there is one."""
        for columns in (LINK_COLUMNS, DEMAND_COLUMNS):
            if start := find_header(self.sheet, columns.with_choices(self.sheet.choices), ENDS):
                return self.sheet.peek(*start)[0]
        return []

    @cached_property
    def named(self) -> Role | None:
        role = role_in(self.sheet.name)
        return None if role == "sites" and self.header else role

    @cached_property
    def role(self) -> Role | None:
        if self.named or self.header:
            return self.named or role_of_header(self.header)
        return "sites" if find_sites(self.sheet) else None

    @property
    def holds_demands(self) -> bool:
        """Whether it cannot be links. A title such as "Traffic network" is not enough."""
        if self.named != "demands":
            return False
        by_header = role_of_header(self.header)
        return by_header == "demands" or (by_header is None and is_title(self.sheet.name))

    @property
    def label(self) -> str:
        line = self.sheet.line(self.sheet.filled(1)[0])
        return shown(self.sheet.name) if self.sheet.name else f"at line {line}"

    @property
    def has_rows(self) -> bool:
        return len(self.sheet.filled(2)) > 1 or not self.header


class Book:
    """A table is known by its name, else by its headings. ``FILE#NAME`` chooses one."""

    def __init__(self, file: File, sheets: Sequence[Sheet], *, is_template: bool = False) -> None:
        self.file = file
        self.notes = Notes(file.path)
        parts = [part for sheet in sheets for part in sections(sheet) if part.filled(1)]
        if not parts:
            raise InputError("is empty", file.path)
        if len(parts) > _MOST_TABLES:
            raise InputError(f"has more than {_MOST_TABLES} tables, the limit", file.path)
        self.tables = [_Table(part) for part in parts]
        self.own = [t for t in self.tables if is_template and t.sheet.name in _OPTION_SHEETS]

    def network(self) -> Found:
        links = self._chosen(self.file.part) or self._best("links")
        if links.holds_demands:
            raise InputError("holds demands but no links; give it with --demands", self.file.path)
        found = replace(read_links(links.sheet, self.file.name), path=self.file.path)
        used = [links, *self.own]
        others = [table for table in self.tables if table not in used]
        for table in others:
            if table.role == "sites" and find_sites(table.sheet, placed=False):
                found = with_sites(found, table.sheet, declaring=True)
                used.append(table)
                break
        if demands := _first(_demand_tables(others)):
            used.append(demands)
            if self.file.with_demands:
                found = with_own_demands(found, demands.sheet, self.notes)
        for taken, role in ((links, "links"), (demands, "demands")):
            if taken and others and not taken.named and not (taken is links and self.file.part):
                self.notes.add(f"took the table {taken.label} for the {role}")
        self._note(used, [table for table in self.tables if table.has_rows])
        return replace(found, options={_OPTION_SHEETS[t.sheet.name]: t.sheet for t in self.own})

    def demands(self, onto: Found) -> Draft:
        part, number = self.file.part, None
        if part and part not in (table.sheet.name for table in self.tables):
            numbered = re.fullmatch(r"(?:(.+)#)?(\d+)", part)
            if numbered and (numbered[1] or len(self.tables) == 1):
                part, number = numbered.groups()
        chosen = self._chosen(part)
        table = chosen or self._best("demands")
        if not chosen and self.tables[1:] and table.role in ("links", "sites"):
            raise InputError(f"has no table of demands; {self._how_to_choose()}", self.file.path)
        draft = read_demand_sheet(table.sheet, onto, number)
        self._take(table, "demands")
        return draft

    def sites(self) -> Sheet:
        return self._take(self._chosen(self.file.part) or self._best("sites"), "sites")

    def table_with(self, columns: Columns, forms: Sequence[Sequence[str]]) -> Sheet:
        """The table that is named after the option, else the one whose headings fit it best."""
        words = fold(columns.table).removesuffix("s")

        def rank(table: _Table) -> tuple[object, ...]:
            start, name = find_header(table.sheet, columns, *forms), fold(table.sheet.name)
            claims = columns.claims(table.sheet.peek(*start)[0]) if start else {}
            doubt = sum(claim.rank for each, claim in claims.items() if each in forms[0])
            is_named = name in (words, f"{words}s", f"{words}list")
            return not is_named, not start, bool(table.header), words not in name, doubt

        table = self._chosen(self.file.part) or min(self.tables, key=rank)
        return self._take(table, columns.table, [t for t in self.tables if not rank(t)[1]])

    def _take(self, table: _Table, role: str, fitting: Sequence[_Table] = ()) -> Sheet:
        others = [t for t in self.tables if t not in self.own and not self.file.part]
        self._note([table], [t for t in others if t in fitting or t.role in (role, None)])
        return table.sheet

    def _chosen(self, part: str | None) -> _Table | None:
        if part is None:
            return None
        for table in self.tables:
            if table.sheet.name and fold(table.sheet.name) == fold(part):
                return table
        if part in map(str, range(1, len(self.tables) + 1)):
            return self.tables[int(part) - 1]
        names = [table.sheet.name for table in self.tables if table.sheet.name]
        raise InputError(unknown("sheet", part, names), self.file.path)

    def _best(self, role: Role) -> _Table:
        if len(self.tables) == 1:
            return self.tables[0]
        fitting = _first([table for table in self.tables if table.role == role])
        unsure = [table for table in self.tables if table.role is None]
        if role == "demands" and not any(table.role == "links" for table in self.tables):
            unsure = unsure[1:] + unsure[:1] if unsure and unsure[0].header else unsure
        if table := fitting or _first(unsure):
            return table
        raise InputError(f"has no table of {role}; {self._how_to_choose()}", self.file.path)

    def _how_to_choose(self, table: _Table | None = None) -> str:
        table = table or self.tables[0]
        part = table.sheet.name or self.tables.index(table) + 1
        return "choose a table as in " + quoted(f"{os.path.basename(self.file.path)}#{part}")

    def _note(self, used: list[_Table], rivals: list[_Table]) -> None:
        """Another option may yet read a rival, so `Choices.finish` names those that are left."""
        known = self.file.choices.tables.setdefault(self.file.path, {})
        for table in rivals:
            known.setdefault(table.label, self._how_to_choose(table))
        for table in used:
            known[table.label] = None
            if table.sheet.remark:
                self.notes.add(f"in {table.label}, {table.sheet.remark}")
        self.notes.warn()


def _first(tables: list[_Table]) -> _Table | None:
    """A table with a header beats a page of notes, and a telling name one without."""

    def rank(table: _Table) -> tuple[bool, ...]:
        is_long = len(table.sheet.filled(3)) > 2
        return table.has_rows, bool(table.header) or is_long, bool(table.named), bool(table.header)

    return max(tables, key=rank, default=None)


def _demand_tables(tables: list[_Table]) -> list[_Table]:
    def has_volumes(table: _Table) -> bool:
        columns = DEMAND_COLUMNS.with_choices(table.sheet.choices)
        return table.role is None and is_header(table.header, columns, ["volume"])

    return [t for t in tables if t.has_rows and (t.role == "demands" or has_volumes(t))]
