"""Reads the modulation formats and the occupied spectrum from tables."""

import os
from typing import Any

from anyroute.errors import InputError
from anyroute.instances.design.option_values import LinkFinder, option_table
from anyroute.instances.formats.cells import is_frame
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.columns import Columns
from anyroute.instances.formats.headings import SOURCE, TARGET
from anyroute.instances.network import Network
from anyroute.instances.rsa.formats import Modulation
from anyroute.instances.rsa.problem import Occupied

MODULATION = Columns(
    {
        "name": ["format", "modulation", "modulation format", "mode"],
        "rate": ["bit rate", "line rate", "data rate", "capacity", "gbps"],
        "reach": ["max reach", "max length", "maximum length", "distance"],
        "slots": ["width", "fsu"],
    },
    amounts={"rate": "traffic", "reach": "length"},
    table="modulation",
)
OCCUPIED = Columns(
    {
        "link": ["link id", "link name", "edge"],
        "first_slot": ["first", "start", "start slot"],
        "last_slot": ["last", "end slot"],
        "source": SOURCE,
        "target": TARGET,
        "guard": [],
    },
    table="occupied",
)


def is_table(given: Any) -> bool:
    if isinstance(given, str):
        return given.strip().lower() not in ("adaptive", "none")
    return isinstance(given, os.PathLike) or is_frame(given)


def read_modulation(source: Any, choices: Choices | None = None) -> tuple[Modulation, ...]:
    if isinstance(source, str) and "." not in source and not os.path.exists(source):
        raise InputError(f"modulation is adaptive or the file of a table, not {source!r}")
    table, formats = option_table(source, MODULATION, [["name", "rate"]], choices), []
    for row in table.rows:
        with row.place:
            reach = row.amount("reach") if row.has("reach") else None
            slots = row.whole("slots", least=1) if "slots" in table.columns else None
            formats.append(Modulation(row.text("name"), row.amount("rate"), reach, slots))
    if "reach" not in table.columns:
        table.notes.add("has no column reach, so every format reaches any distance", table.line)
    table.notes.warn()
    return tuple(formats)


def read_occupied(
    source: Any, network: Network, choices: Choices | None = None
) -> tuple[Occupied, ...]:
    """A result's table ``spectrum`` will do: ``source`` gives a direction, and ``guard`` counts."""
    required = ["link", "first_slot", "last_slot"]
    table = option_table(source, OCCUPIED, [required], choices, network.link_index)
    find, blocks = LinkFinder(network), []
    for row in table.rows:
        with row.place:
            link = find(row.text("link"), table.notes, row.place.line)
            first, last = row.whole("first_slot", least=1), row.whole("last_slot", least=1)
            guard = row.whole("guard", 0) if first <= last else 0
            blocks.append(Occupied(link, first, last + guard, row.text("source", "") or None))
            blocks[-1].check_against(network)
    table.notes.warn()
    return tuple(blocks)
