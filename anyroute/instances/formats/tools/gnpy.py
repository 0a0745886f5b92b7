"""GNPy's JSON: a network as chains of elements, and its path requests."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.instances import limits
from anyroute.instances.formats.cells import as_text
from anyroute.instances.formats.demand_tables import read_demand_sheet
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.graphs import AttributedGraph, Edge, Vertex, read_graph
from anyroute.instances.formats.json_tables import json_sheet
from anyroute.instances.formats.notes import Notes, located, shown
from anyroute.instances.formats.numbers import to_amount
from anyroute.instances.formats.sites import DEGREES

Following = dict[str, dict[str, None]]  # the elements that each one leads to, in order

_KM_PER_UNIT = {"km": 1.0, "m": 1e-3}
_REQUESTS = "path-request"


def _get(value: Any, *keys: str) -> Any:
    """What lies below these keys, whatever their case and YANG prefix; None if nothing does."""
    for key in keys:
        items = value.items() if isinstance(value, dict) else ()
        value = next((v for k, v in items if k.lower().rpartition(":")[2] == key), None)
    return value


def _list(file: File, key: str) -> list[Any] | None:
    top = _get(file.json, "api") or file.json
    for holder in (top, *(_get(top, name) for name in ("topology", "services", "service"))):
        if isinstance(items := _get(holder, key), list):
            return items
    return None


def _text(item: Any, key: str, owner: str) -> str:
    value = _get(item, key)
    if not isinstance(value, str | int | float):
        raise InputError(f"{owner} lacks its {key}")
    return as_text(value)


def _kind(element: Any, *keys: str) -> str:
    """A YANG identity, such as the type, without its prefix."""
    return str(_get(element, *keys or ["type"]) or "").rpartition(":")[2].strip().lower()


def recognises(file: File) -> bool:
    has_network = None not in (_list(file, "elements"), _list(file, "connections"))
    return has_network or _list(file, _REQUESTS) is not None


def read(file: File) -> Found:
    """A link is the chain from one ROADM to the next. A transceiver stands for its ROADM."""
    if _list(file, "elements") is None:
        raise InputError("holds GNPy's requests but no network; give it with --demands", file.path)
    with located(file.path):
        elements = _elements(_list(file, "elements") or [])
        following = _connections(_list(file, "connections") or [], elements)
        kinds = {uid: _kind(element) for uid, element in elements.items()}
        roadm_of = {
            near: far
            for source, targets in following.items()
            for target in targets
            for near, far in ((source, target), (target, source))
            if (kinds[near], kinds[far]) == ("transceiver", "roadm")
        }
        sites = {
            uid: _vertex(uid, elements[uid])
            for uid, kind in kinds.items()
            if kind in ("roadm", "transceiver") and uid not in roadm_of
        }
        limits.check_count("nodes", len(sites))
        graph = AttributedGraph(Notes(file.path), file.choices, [*sites.values()], directed=True)
        _add_links(graph, {uid: uid for uid in sites} | roadm_of, following, elements)
    found = read_graph(graph, file.name)
    short = {uid.removeprefix("roadm").strip(" _-"): uid for uid in sites}
    return replace(found, aliases={**short, **roadm_of, **found.aliases})


def _elements(items: list[Any]) -> dict[str, Any]:
    elements: dict[str, Any] = {}
    for item in items:
        uid = _text(item, "uid", "an element")
        if elements.setdefault(uid, item) is not item:
            raise InputError(f"the element {shown(uid)} appears twice")
    return elements


def _connections(items: list[Any], elements: dict[str, Any]) -> Following:
    following: Following = defaultdict(dict)
    for item in items:
        source, target = (_text(item, key, "a connection") for key in ("from_node", "to_node"))
        for uid in (source, target):
            if uid not in elements:
                raise InputError(f"a connection: {unknown('element', uid, elements)}")
        following[source][target] = None
    return following


def _vertex(uid: str, element: Any) -> Vertex:
    place = {axis: _get(element, "metadata", "location", axis) for axis in DEGREES}
    # GNPy writes 0, 0 for a site whose place it was not told.
    known = {axis: as_text(value) for axis, value in place.items() if value is not None}
    return Vertex(uid, "", known if any(place.values()) else {})


def _add_links(
    graph: AttributedGraph, sites: dict[str, str], following: Following, elements: dict[str, Any]
) -> None:
    passed: set[str] = set()
    for start, site in sites.items():
        for uid in following[start]:
            lengths = []
            while uid not in sites:
                if uid in passed or len(following[uid]) != 1:
                    raise InputError(f"the chain through {shown(uid)} forks, joins or ends there")
                passed.add(uid)
                lengths.append(_length(uid, elements[uid]))
                (uid,) = following[uid]
            if sites[uid] != site:
                length = repr(round(math.fsum(lengths), 9))
                graph.edges.append(Edge(site, sites[uid], {"length": length}))
    if stray := [uid for uid in elements if uid not in passed and uid not in sites]:
        graph.notes.add(f"ignored {len(stray)} elements on no link, such as {shown(stray[0])}")


def _length(uid: str, element: Any) -> float:
    if not _kind(element).endswith("fiber"):
        return 0.0
    owner = f"fibre {shown(uid)}"
    unit = _kind(element, "params", "length_units") or "km"
    if unit not in _KM_PER_UNIT:
        raise InputError(f"{owner}: {unknown('length unit', unit, _KM_PER_UNIT)}")
    length = _text(_get(element, "params"), "length", owner)
    return to_amount(length, f"the length of {owner}") * _KM_PER_UNIT[unit]


def read_demands(file: File, onto: Found) -> Draft:
    requests, known = _list(file, _REQUESTS) or [], onto.known_names()
    with located(file.path):
        records = [record for request in requests for record in _demands(request, known)]
    sheet = json_sheet(records, file.path, file.choices)
    if sheet is None:
        raise InputError("holds no path requests", file.path)
    draft = read_demand_sheet(sheet, replace(onto, ids_first=True))
    draft.notes.add("took each request's path_bandwidth in Gbit/s, as GNPy's workbooks give it")
    if len(records) > len(requests):
        draft.notes.add("took each bidirectional request for two demands")
    if any(_get(request, "explicit-route-objects") for request in requests):
        draft.notes.add("ignored the requests' explicit-route-objects")
    if _list(file, "synchronization"):
        draft.notes.add("ignored the synchronization, which asks for disjoint routes")
    return draft


def _demands(request: Any, known: set[str]) -> Iterator[dict[str, Any]]:
    name = _text(request, "request-id", "a request")
    owner = f"request {shown(name)}"
    ends = [_text(request, key, owner) for key in ("source", "destination")]
    # A network from a workbook has "Brest" where the requests say "trx Brest".
    source, target = (end if end in known else end.removeprefix("trx ") for end in ends)
    rate = _text(_get(request, "path-constraints", "te-bandwidth"), "path_bandwidth", owner)
    volume = to_amount(rate, f"the path_bandwidth of {owner}") / 1e9
    yield {"id": name, "source": source, "target": target, "volume": volume}
    if _get(request, "bidirectional") is True:
        yield {"id": f"{name}_back", "source": target, "target": source, "volume": volume}
