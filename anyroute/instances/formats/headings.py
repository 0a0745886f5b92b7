"""The headings of links, demands and sites, as docs/file-formats.md lists them."""

from collections.abc import Sequence
from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.instances.formats.choices import Choices
from anyroute.instances.formats.columns import Columns
from anyroute.instances.formats.units import Quantity

SOURCE = ["u", "from", "src", "tail", "origin", "node1", "node a", "source node", "from node"]
TARGET = ["v", "to", "dst", "head", "destination", "dest", "node2", "node b", "tgt", "sink"]
TARGET += ["to node", "target node", "destination node"]
_MODULE_SUFFIXES = ["", *(f"_{number}" for number in range(1, 51))]

_PLACE = (
    "(site|node|city|town|location|loc|pop|router|switch|host|device|station|office|vertex"
    "|endpoint|end|point|side)"
)
_RATE = "[kmgt](bps|bs|bits?|bitss|bitps)"


def _end(letters: str, words: str) -> str:
    """``Site A``, ``A end``, ``From city``, ``src_id`` and their like."""
    side = f"({letters}|{words})"
    places = f"{_PLACE}{{1,2}}"  # side_a_device is a rival of side_a_name, which may be its port
    return f"({side}{places}|{places}{side}|(side|end){side}{_PLACE}|{words})(id|name|code)?"


LIKELY_ENDS = {
    "source": _end("a|1|i", "from|source|src|origin|start|ingress") + "|[asi]|n1|nodeobjectname",
    "target": _end("b|z|2|j", "to|target|dst|dest|destination|end|egress")
    + "|[bztj]|n2|remotenodeobjectname",
}
_FORWARD = "(sd|az|ab|atoz|atob)?"

_LINK_AMOUNTS = {
    "length": ["km", "distance", "dist", "len"],
    "capacity": ["cap", "bandwidth", "installed capacity", "pre-installed capacity"],
    "capacity_cost": ["pre-installed cost", "pre-installed capacity cost"],
    "routing_cost": [],
    "setup_cost": ["fixed cost"],
    "metric": ["igp metric", "igp cost", "ospf cost", "isis metric"],
} | {
    f"module_{part}{suffix}": [f"module{suffix} {part}"]
    for suffix in _MODULE_SUFFIXES
    for part in ("capacity", "cost")
}
_LINK_FACTS = {"id": ["name", "link", "link id", "edge id"]} | _LINK_AMOUNTS
_LIKELY_FACTS = {
    "length": f"(link|edge|fibre|fiber|span|route|cable)?(length|distance){_FORWARD}(in)?(km)?"
    "|kms|kilomet(er|re)s",
    "capacity": f"(link|edge|line|total|max)?(capacity|bandwidth|bw|bitrate){_FORWARD}"
    f"((in)?{_RATE})?|(speed|rate)?{_RATE}|linkspeedraw",
}
_QUANTITIES: dict[str, Quantity] = {
    name: "money" if "cost" in name else "traffic" for name in _LINK_AMOUNTS
} | {"length": "length", "metric": "count"}
EDGE_ATTRIBUTES = Columns(_LINK_FACTS, likely=_LIKELY_FACTS, amounts=_QUANTITIES, table="links")
LINK_COLUMNS = Columns(
    {"source": SOURCE, "target": TARGET} | _LINK_FACTS,
    likely=LIKELY_ENDS | _LIKELY_FACTS,
    amounts=_QUANTITIES,
    table="links",
)

_DEMAND_AMOUNTS: dict[str, Quantity] = {"volume": "traffic", "upstream": "traffic"}
_DEMAND_AMOUNTS |= {"max_length": "length", "count": "count", "max_hops": "count"}
DEMAND_COLUMNS = Columns(
    {
        "source": [*SOURCE, "client"],
        "target": TARGET,
        "volume": [
            *("demand", "value", "demand value", "traffic", "bandwidth", "amount", "size"),
            *("slots", "downstream", "down"),
        ],
        "upstream": ["up"],
        "id": ["name", "demand id"],
        "replicas": ["replica"],
        "count": [],
        "max_hops": ["hop limit"],
        "protect": [],
        "max_length": [],
        "time": [],
    },
    likely={
        "source": LIKELY_ENDS["source"],
        "target": LIKELY_ENDS["target"] + "|d",
        "volume": "(sumof|path|traffic|demand|requested|required|offered|total|peak|data|bit|line"
        "|numberof|num|n)?(bandwidth|bw|rate|bitrate|traffic|volume|demand|load|throughput|flow"
        "|capacity|slots|fsus?|lightpaths|wavelengths|lambdas|channels|quantity|erlangs?)"
        f"((in)?{_RATE})?|(sumof)?{_RATE}",
    },
    amounts=_DEMAND_AMOUNTS,
    table="demands",
)

SITE_COLUMNS = Columns(
    {
        "node": ["name", "label", "site", "node name", "site name"],
        "id": ["node id", "site id", "code"],
        "longitude": ["lon", "lng", "long"],
        "latitude": ["lat"],
        "x": [],
        "y": [],
        "type": [],
    },
    likely={
        "node": f"{_PLACE}(name)?",
        "longitude": f"{_PLACE}?(longitude|lon|lng|long)(deg|degrees|dd|e)?",
        "latitude": f"{_PLACE}?(latitude|lat)(deg|degrees|dd|n)?",
        "x": "x(coord|coordinate|pos)|(coord|pos)x",
        "y": "y(coord|coordinate|pos)|(coord|pos)y",
    },
    table="sites",
)


def checked_choices(given: Any, further: Sequence[Columns]) -> Choices:
    """The user's ``--columns``, each of which must name a column that some table may have."""
    choices = Choices.parse(given)
    every = (LINK_COLUMNS, DEMAND_COLUMNS, SITE_COLUMNS, *further)
    known = [c for each in every for _, c in each.with_choices(choices).chosen()]
    for choice in choices.entries:
        if not (tables := [each for each in every if choice.table in ("", each.table)]):
            cause = unknown("table", choice.table, dict.fromkeys(each.table for each in every))
            raise InputError(f"--columns: {cause}")
        if choice not in known:
            names = {name: None for each in tables for name in each.names if name[-1].isalpha()}
            cause = unknown("column", choice.name, names)
            for owner in [each.table for each in tables if choice.name in each.names][:1]:
                cause = f"name the table too, as in {owner}.{choice.name}={choice.heading}"
            raise InputError(f"--columns takes NAME=HEADING, as length=weight: {cause}")
    return choices
