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
from anyroute.instances.formats.node_link import is_node_link, read_node_link
from anyroute.instances.formats.notes import Notes, located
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


@dataclass(frozen=True)
class Format:
    """With no reader of ``demands``, a file gives those of its own network.

    A format that is a ``book`` of tables needs neither reader. ``FILE#PART`` has a meaning in a
    book, and where there are ``parts``.
    """

    recognises: Callable[[File], object]
    network: Callable[[File], Found | AttributedGraph] | None = None
    demands: Callable[[File, Found], Draft] | None = None
    book: Callable[[File], Book] | None = None
    parts: bool = False


def _text_book(file: File) -> Book:
    return Book(file, [file.sheet])


def _read_text_table(file: File) -> Found:
    try:
        return _text_book(file).network()
    except NoHeader as error:
        if error.line:
            raise
        cause = "is not SNDlib or another format that anyroute reads, and as a table of links it"
        raise InputError(f"{cause} {error.cause}", file.path) from None


FORMATS = {
    "workbook": Format(workbook.recognises, book=workbook.open_workbook),
    "foreign text": Format(foreign.name_of_text, foreign.refuse_text),
    "GraphML": Format(graphml.recognises, graphml.read),
    "Net2Plan": Format(net2plan.recognises, net2plan.read, net2plan.read_demands, parts=True),
    "SNDlib": Format(sndlib.recognises, sndlib.read, sndlib.read_demands),
    "foreign XML": Format(lambda file: file.xml.tag, foreign.refuse_xml),
    "anyroute": Format(
        lambda file: is_our_document(file.json),
        lambda file: Found(problem_in(file.json, file.path), file.path),
    ),
    "Flex Net Sim": Format(flexnetsim.recognises, flexnetsim.read),
    "node-link JSON": Format(is_node_link, read_node_link),
    "GNPy": Format(gnpy.recognises, gnpy.read, gnpy.read_demands),
    "JSON tables": Format(json_sheets, book=lambda file: Book(file, json_sheets(file))),
    "foreign JSON": Format(lambda file: file.json is not None, foreign.refuse_json),
    "GML": Format(gml.recognises, gml.read),
    "Canad": Format(canad.recognises, canad.read),
    "REPETITA": Format(repetita.recognises, repetita.read, repetita.read_demands),
    "pyNTM": Format(pyntm.recognises, pyntm.read, book=pyntm.open_pyntm),
    "networkx edge list": Format(networkx_edges.recognises, networkx_edges.read),
    "Rocketfuel": Format(rocketfuel.recognises, rocketfuel.read, book=_text_book),
    "table": Format(lambda file: True, _read_text_table, book=_text_book),
}


def _format_of(file: File) -> Format:
    name, found = next((name, each) for name, each in FORMATS.items() if each.recognises(file))
    if file.part is not None and not (found.parts or found.book):
        raise InputError(f"a file of the format {name} has no part #{file.part}", file.path)
    return found


def network_in(file: File) -> Found:
    form = _format_of(file)
    if not form.network:
        assert form.book, "a format has a reader of networks or is a book"
        return form.book(file).network()
    if isinstance(found := form.network(file), AttributedGraph):
        return read_graph(found, file.name, with_demands=file.with_demands)
    return found


def demands_in(file: File, onto: Found) -> tuple[Demand, ...]:
    form = _format_of(file)
    if form.demands:
        return form.demands(file, onto).finished_demands()
    if form.book:
        return form.book(file).demands(onto).finished_demands()
    demands = network_in(file).network.demands
    if not demands:
        return Draft(Notes(file.path)).finished_demands()
    with located(file.path):
        return replace(onto.network, demands=demands).demands


def book_in(file: File, wanted: str) -> Book:
    """For the tables that no other format holds: sites, prices and risk groups."""
    if (form := _format_of(file)).book is None:
        raise InputError(f"is no table {wanted}", file.path)
    return form.book(file)
