"""SNDlib's solution files, native or XML."""

from pathlib import Path

from anyroute.errors import InputError, printable
from anyroute.files import FilePath, write_text
from anyroute.instances.design import Design
from anyroute.instances.formats.text import read_text
from anyroute.instances.formats.xml import is_xml
from anyroute.solutions.design.sndlib.listing import check_expressible, from_listing, to_listing
from anyroute.solutions.design.sndlib.native import NATIVE_ID, format_native, parse_native
from anyroute.solutions.design.sndlib.xml import format_xml, parse_solution_xml
from anyroute.solutions.design.solution import DesignSolution, imported


def write_solution(problem: Design, solution: DesignSolution, path: FilePath) -> None:
    """Write XML if the suffix is .xml, and the native format otherwise."""
    check_format(problem, path)
    listing = to_listing(problem, solution)
    write_text(path, format_xml(listing) if _names_xml(path) else format_native(listing))


def check_format(problem: Design, path: FilePath) -> None:
    """Refuse a problem whose solutions the format of ``path`` cannot hold."""
    check_expressible(problem)
    network = problem.network
    for name in [*network.link_index, *(demand.id for demand in network.demands)]:
        # XML has no control characters, and its readers drop the blanks around a text.
        if name != printable(name).strip():
            cause = f"SNDlib's formats cannot hold the id {name!r}; save the result with -o"
            raise InputError(cause, path)
        if not _names_xml(path) and not NATIVE_ID.fullmatch(name):
            raise InputError(f"the native format cannot hold the id {name!r}; write .xml", path)


def _names_xml(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".xml"


def read_solution(problem: Design, path: FilePath) -> DesignSolution:
    """Read either format. What breaks the problem's rules is left for the verifier to name."""
    text = read_text(path)
    listing = parse_solution_xml(text, path) if is_xml(text) else parse_native(text, path)
    return imported(from_listing(problem, listing))
