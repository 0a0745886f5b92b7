"""SNDlib's network files, native or XML, as a whole network or as demands for another."""

import re
from dataclasses import replace

from anyroute.instances.formats.draft import Draft
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found
from anyroute.instances.formats.notes import Notes
from anyroute.instances.formats.sndlib_native import is_native, read_native
from anyroute.instances.formats.sndlib_xml import read_xml, states_degrees

_MODEL_COMMENT = re.compile(r"^#\s*model:?\s+((?:[A-Z]-){7}[A-Z])(?![\w-])", re.M)
_TELLING_TAGS = ("networkstructure", "demands", "meta", "source", "coordinates")


def recognises(file: File) -> bool:
    if not file.xml.tag:
        return file.json is None and is_native(file.text)
    telling = not file.xml.children or any(e.tag in _TELLING_TAGS for e in file.xml.descendants())
    return file.xml.tag in ("model", "solution") or (file.xml.tag == "network" and telling)


def read(file: File) -> Found:
    """Files of other benchmark sets name their model in a comment at the top."""
    draft = _filled(Draft(Notes(file.path)), file, demands_only=False)
    if draft.nodes and not draft.links:
        draft.notes.add("holds no links; give a demand matrix with --demands")
    _settle_capacities(draft)
    network = draft.network(file.name, degrees=states_degrees(file.xml) if file.xml.tag else None)
    comment = _MODEL_COMMENT.search(file.text[:1000])
    return Found(network, file.path, model=comment[1] if comment else None)


def read_demands(file: File, onto: Found) -> Draft:
    """The demands of a network file or a demand matrix, between the nodes of another network."""
    return _filled(Draft(Notes(file.path), onto.network), file, demands_only=True)


def _filled(draft: Draft, file: File, *, demands_only: bool) -> Draft:
    if file.xml.tag:
        read_xml(file.xml, draft, demands_only=demands_only)
    else:
        read_native(file.text, draft, demands_only=demands_only)
    return draft


def _settle_capacities(draft: Draft) -> None:
    """SNDlib writes no capacity as 0. It is 0 where other links have some, and else unknown."""
    installed = any(link.capacity for link in draft.links.values())
    for name, link in draft.links.items():
        if not link.capacity:
            draft.links[name] = replace(link, capacity=0.0 if installed else None)
