"""The table of file formats. The content decides, and the first format that knows it reads it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from anyroute.errors import InputError
from anyroute.instances.formats import foreign, gml, graphml, sndlib, workbook
from anyroute.instances.formats.book import Book
from anyroute.instances.formats.documents import is_our_document, problem_in
from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.graphs import AttributedGraph, read_graph
from anyroute.instances.formats.header import NoHeader
from anyroute.instances.formats.json_tables import json_sheets
from anyroute.instances.formats.node_link import from_node_link, is_node_link
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.numbers import located
from anyroute.instances.formats.tools import (
    canad,
    flexnetsim,
    gnpy,
    net2plan,
    networkx_edges,
    pyntm,
    repetita,
    rocketfuel,
)
from anyroute.instances.network import Demand

NetworkReader = Callable[[File], Found]


@dataclass(frozen=True)
class Format:
    """With no reader of ``demands``, a file gives those of its own network.

    A format that is a ``book`` of tables needs neither reader. ``FILE#PART`` has a meaning in a
    book, and where there are ``parts``.
    """

    recognises: Callable[[File], object]
    network: NetworkReader | None = None
    demands: Callable[[File, Found], Draft] | None = None
    book: Callable[[File], Book] | None = None
    parts: bool = False


def _graph(reader: Callable[[File], AttributedGraph]) -> NetworkReader:
    return lambda file: read_graph(reader(file), file.name, with_demands=file.with_demands)


def _read_text_table(file: File) -> Found:
    try:
        return Book(file, [file.sheet]).network()
    except NoHeader as error:
        if error.line:
            raise
        cause = "is not SNDlib or another format that anyroute reads, and as a table of links it"
        raise InputError(f"{cause} {error.cause}", file.path) from None


FORMATS = {
    "workbook": Format(workbook.is_workbook, book=workbook.open_workbook),
    "foreign text": Format(foreign.name_of_text, foreign.refuse_text),
    "GraphML": Format(graphml.is_graphml, _graph(graphml.read_graphml)),
    "Net2Plan": Format(
        net2plan.is_net2plan,
        _graph(net2plan.read_net2plan),
        net2plan.read_net2plan_demands,
        parts=True,
    ),
    "SNDlib": Format(sndlib.is_sndlib, sndlib.read_sndlib, sndlib.read_sndlib_demands),
    "foreign XML": Format(lambda file: file.xml, foreign.refuse_xml),
    "anyroute": Format(
        lambda file: is_our_document(file.json),
        lambda file: Found(problem_in(file.json, file.path), file.path),
    ),
    "Flex Net Sim": Format(flexnetsim.is_flexnetsim, _graph(flexnetsim.read_flexnetsim)),
    "node-link JSON": Format(
        lambda file: is_node_link(file.json),
        _graph(lambda file: from_node_link(file.json, file.path, file.choices)),
    ),
    "GNPy": Format(gnpy.is_gnpy, gnpy.read_gnpy, gnpy.read_gnpy_requests),
    "JSON tables": Format(json_sheets, book=lambda file: Book(file, json_sheets(file))),
    "foreign JSON": Format(lambda file: file.json is not None, foreign.refuse_json),
    "GML": Format(gml.is_gml, _graph(gml.read_gml)),
    "Canad": Format(canad.is_canad, canad.read_canad),
    "REPETITA": Format(
        repetita.is_repetita, _graph(repetita.read_repetita), repetita.read_repetita_demands
    ),
    "pyNTM": Format(pyntm.is_pyntm, pyntm.read_pyntm, book=pyntm.open_pyntm),
    "networkx edge list": Format(
        networkx_edges.is_networkx_edges, _graph(networkx_edges.read_networkx_edges)
    ),
    "Rocketfuel": Format(
        rocketfuel.is_rocketfuel, rocketfuel.read_rocketfuel, book=lambda f: Book(f, [f.sheet])
    ),
    "table": Format(lambda file: True, _read_text_table, book=lambda f: Book(f, [f.sheet])),
}


def _format_of(file: File) -> Format:
    name, found = next((name, each) for name, each in FORMATS.items() if each.recognises(file))
    if file.part is not None and not (found.parts or found.book):
        raise InputError(f"a file of the format {name} has no part #{file.part}", file.path)
    return found


def _network(file: File, form: Format) -> Found:
    if form.network:
        return form.network(file)
    assert form.book, "a format has a reader of networks or is a book"
    return form.book(file).network()


def network_in(file: File) -> Found:
    return _network(file, _format_of(file))


def demands_in(file: File, onto: Found) -> tuple[Demand, ...]:
    form = _format_of(file)
    if form.demands:
        return form.demands(file, onto).finished_demands()
    if form.book:
        return form.book(file).demands(onto).finished_demands()
    demands = _network(file, form).network.demands
    if not demands:
        return Draft(Notes(file.path)).finished_demands()
    with located(file.path):
        return replace(onto.network, demands=demands).demands


def book_in(file: File, wanted: str) -> Book:
    """For the tables that no other format holds: sites, prices and risk groups."""
    if (form := _format_of(file)).book is None:
        raise InputError(f"is no table {wanted}", file.path)
    return form.book(file)
