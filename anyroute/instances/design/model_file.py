"""Reads SNDlib's model files, native or XML."""

from collections.abc import Iterator

from anyroute.errors import InputError, unknown
from anyroute.files import FilePath
from anyroute.instances.design.rules import ATTRIBUTES
from anyroute.instances.formats.notes import shown
from anyroute.instances.formats.sndlib_syntax import check_version, content_lines
from anyroute.instances.formats.text import read_text
from anyroute.instances.formats.xml import is_xml, parse_xml

# Keys with one possible value, which add no letter to the name.
_CONSTANT = {"NODE_MODEL": {"": "NO_NODE_HARDWARE"}, "OBJECTIVE_MODEL": {"": "MINIMIZE_TOTAL_COST"}}
_KEYS = ATTRIBUTES | _CONSTANT


def read_model_name(path: FilePath) -> str:
    """The name, such as U-U-M-N-C-A-N-N, of the model in a file."""
    text = read_text(path)
    # XML spells LINK_MODEL as linkModel.
    spellings = {key.replace("_", ""): key for key in _KEYS}
    letters: dict[str, str] = {}
    for line, given, value in _xml_entries(path, text) if is_xml(text) else _entries(path, text):
        key = spellings.get(given.upper().replace("_", ""))
        if key is None:
            raise InputError(unknown("model key", given[:40], _KEYS), path, line)
        if key in letters:
            raise InputError(f"{key} appears twice", path, line)
        choices = {word: letter for letter, word in _KEYS[key].items()}
        if value.upper() not in choices:
            cause = f"{key} cannot be {shown(value)}; choose from {', '.join(choices)}"
            raise InputError(cause, path, line)
        letters[key] = choices[value.upper()]
    if missing := [key for key in ATTRIBUTES if key not in letters]:
        raise InputError(f"the model lacks {', '.join(missing)}", path)
    return "-".join(letters[key] for key in ATTRIBUTES)


def _entries(path: FilePath, text: str) -> Iterator[tuple[int, str, str]]:
    for number, line in content_lines(text, path, "model"):
        key, equals, value = line.partition("=")
        if not equals:
            raise InputError(f"expected KEY = VALUE, not {shown(line)}", path, number)
        yield number, key.strip(), value.strip()


def _xml_entries(path: FilePath, text: str) -> Iterator[tuple[int, str, str]]:
    root = parse_xml(path, text)
    if root.tag != "model":
        raise root.error(f"holds <{root.tag}>, not an SNDlib <model>")
    check_version(root.attributes.get("version", "1.0"), path, root.line)
    for child in root.children:
        yield child.line, child.tag, child.text
