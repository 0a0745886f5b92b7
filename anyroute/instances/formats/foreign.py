"""Formats that anyroute knows but does not read, so that a refusal can name them."""

import re
from typing import NoReturn

from anyroute.errors import InputError
from anyroute.instances.formats.file import File

_ADVICE = "which anyroute does not read; convert it to a table of links, GML or GraphML"

# Each pattern is sought at the starts of the first lines.
_TEXTS = {
    "a Graphviz DOT file": r'[ \t]*(strict\s+)?(di)?graph(\s+("[^"\n]*"|\w+))?\s*\{',
    "BRITE's output": r"Topology:\s*\(\s*\d+\s+Nodes|Nodes:\s*\(\s*\d+\s*\)",
    "Abilene's own topology file": r"router[ \t]*\n(?s:.{0,9000}?)\nlink[ \t]*\n",
    "a Rocketfuel router map (.cch)": r"-?\d+ @\S+ .{0,200}->",
    "a Pajek file": r"\*vertices\s+\d+",
    "a LEMON graph file": r"@(nodes|arcs|edges)[ \t]*$",
    "a DIMACS file": r"p[ \t]+(min|max|sp|edge|col)[ \t]+\d+[ \t]+\d+[ \t]*$",
    "a SteinLib file": r"33D32945\b",
    "a TSPLIB file": r"(NODE_COORD|EDGE_WEIGHT)_SECTION\b",
    "a TNTP transport network": r"<NUMBER OF (ZONES|NODES)>",
    "a Matrix Market file": r"%%MatrixMarket",
    "a Gephi GDF file": r"nodedef>",
    "an AMPL or GMPL data file": r"[ \t]*(param|set)\b[^\n=]{0,200}:=",
    "an MPS file": r"ROWS[ \t]*\n[ \t]+[NELG][ \t]",
    "an OMNeT++ NED file": r"network[ \t]+\w+\s*\{",
    "JSON with comments": r'\A(\s*(//|#|/\*).*\n){1,50}\s*[{\[]\s*["{]',
    "a YAML file": r"[ \t]*(nodes|links|edges):[ \t]*\n[ \t]*(- |\w+:)",
}
_PATTERNS = {name: re.compile(f"^(?:{text})", re.I | re.M) for name, text in _TEXTS.items()}
_XML_ROOTS = {
    "gexf": "a GEXF file",
    "kml": "a KML file",
    "osm": "an OpenStreetMap file",
    "gxl": "a GXL file",
    "graph": "an XGMML file",
    "domain": "a TOTEM topology",
    "trafficmatrixfile": "a TOTEM traffic matrix",
    "workbook": "an Excel 2003 XML workbook",
    "mxfile": "a draw.io drawing",
}
_JSON_KEYS = {
    "features": "GeoJSON",
    "elements": "Cytoscape's JSON",
    "adjacency": "networkx's adjacency JSON",
    "routes": "Flex Net Sim's file of routes",
    "Edfa": "GNPy's equipment library",
}


def name_of_text(file: File) -> str | None:
    if file.json is not None or file.text.lstrip().startswith("<?"):
        return None
    head = file.text[:10_000]
    named = next((name for name, pattern in _PATTERNS.items() if pattern.search(head)), None)
    return named or ("Inet's output" if _is_inet(file) else None)


def _is_inet(file: File) -> bool:
    """A line of counts, then a line for each node, and one for each link."""
    counts = re.match(r"\s*(\d{1,9})[ \t]+(\d{1,9})[ \t]*\n", file.text)
    if not counts or int(counts[1]) < 3:
        return False
    nodes, links = int(counts[1]), int(counts[2])
    rows = [line.split() for line in file.sheet.body if line.strip()][1:]
    numbers = [row[0] for row in rows[:nodes]]
    return len(rows) == nodes + links and links > 0 and len(set(numbers)) == nodes


def refuse_text(file: File) -> NoReturn:
    raise InputError(f"is {name_of_text(file)}, {_ADVICE}", file.path)


def refuse_xml(file: File) -> NoReturn:
    if name := _XML_ROOTS.get(file.xml.tag):
        raise InputError(f"is {name}, {_ADVICE}", file.path)
    cause = f"is XML of a kind that anyroute does not read, with the root <{file.xml.tag}>"
    raise InputError(f"{cause}; it reads SNDlib, GraphML and Net2Plan", file.path)


def refuse_json(file: File) -> NoReturn:
    keys = file.json if isinstance(file.json, dict) else ()
    name = next((name for key, name in _JSON_KEYS.items() if key in keys), "JSON of a kind")
    raise InputError(
        f"is {name} that anyroute does not read; it reads its own files, node-link JSON, "
        "lists of links or demands, Flex Net Sim's networks, and GNPy's networks and requests",
        file.path,
    )
