"""Safe XML parsing into elements that know their line and ignore namespaces and letter case."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from xml.parsers import expat

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import DefusedXMLParser

from anyroute.errors import InputError, unknown
from anyroute.files import FilePath
from anyroute.instances import limits

_COUNTED_TAGS = {"node": "nodes", "link": "links", "edge": "links", "demand": "demands"}


@dataclass(slots=True)
class Element:
    """``tag`` and the keys of ``attributes`` are in lower case; the methods take any case."""

    tag: str
    attributes: dict[str, str]
    path: FilePath
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)

    def error(self, cause: str) -> InputError:
        return InputError(cause, self.path, self.line)

    def all(self, *tags: str) -> list["Element"]:
        """The elements reached by going down through ``tags``."""
        found = [self]
        for tag in map(str.lower, tags):
            found = [child for parent in found for child in parent.children if child.tag == tag]
        return found

    def find(self, tag: str) -> "Element | None":
        """The child with this tag, if there is one. A second one is an error."""
        wanted = tag.lower()
        found = [child for child in self.children if child.tag == wanted]
        if len(found) > 1:
            raise found[1].error(f"<{tag}> appears twice in <{self.tag}>")
        return found[0] if found else None

    def child(self, tag: str) -> "Element":
        """The child with this tag, which must be there."""
        found = self.find(tag)
        if found is None:
            raise self.error(f"<{self.tag}> lacks <{tag}>")
        return found

    def attribute(self, name: str) -> str:
        """The value of an attribute, which must be there."""
        value = self.attributes.get(name.lower())
        if not value:
            raise self.error(f"<{self.tag}> lacks the attribute {name}")
        return value

    def check_children(self, known: Collection[str]) -> None:
        """Refuse a child whose tag is not ``known``."""
        tags = {tag.lower() for tag in known}
        for child in self.children:
            if child.tag not in tags:
                raise child.error(f"<{self.tag}>: {unknown('element', child.tag, known)}")

    def descendants(self) -> Iterator["Element"]:
        for child in self.children:
            yield child
            yield from child.descendants()


def is_xml(text: str) -> bool:
    return text.lstrip().startswith("<")


def parse_xml(path: FilePath, text: str) -> Element:
    """The root element. Entity declarations and deep nesting are refused."""
    for tag, what in _COUNTED_TAGS.items():
        limits.check_count(what, text.count(f"<{tag} "), path)
    body = text.lstrip()  # expat takes nothing before the declaration
    skipped = text.count("\n", 0, len(text) - len(body))
    parser = DefusedXMLParser().parser
    builder = _TreeBuilder(parser, path, skipped)
    try:
        parser.Parse(body, True)
    except DefusedXmlException:
        cause = "declares an XML entity, which is refused because entities can expand without limit"
        raise InputError(cause, path, parser.CurrentLineNumber + skipped) from None
    except expat.ExpatError as error:
        cause = f"is not valid XML: {expat.ErrorString(error.code)}"
        if error.code == expat.errors.codes[expat.errors.XML_ERROR_NO_ELEMENTS]:
            cause = "is not valid XML: it ends early"
        raise InputError(cause, path, error.lineno + skipped) from None
    return builder.open[0].children[0]


@lru_cache(maxsize=256)
def _local_name(name: str) -> str:
    return name.rpartition("}")[2].lower()


class _TreeBuilder:
    """Takes expat's events directly, because ElementTree keeps no line numbers."""

    def __init__(self, parser: expat.XMLParserType, path: FilePath, skipped: int) -> None:
        self.parser = parser
        self.path = path
        self.skipped = skipped
        self.open = [Element("", {}, path, 0)]
        self.texts: list[list[str]] = [[]]
        parser.ordered_attributes = False
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = lambda text: self.texts[-1].append(text)
        parser.SkippedEntityHandler = self._skipped_entity
        parser.DefaultHandlerExpand = parser.CommentHandler = None
        parser.ProcessingInstructionHandler = None

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        line = self.parser.CurrentLineNumber + self.skipped
        if len(self.open) > limits.MAX_NESTING:
            raise limits.too_deep(self.path, line)
        if attributes:
            attributes = {_local_name(key): value.strip() for key, value in attributes.items()}
        element = Element(_local_name(name), attributes, self.path, line)
        self.open[-1].children.append(element)
        self.open.append(element)
        self.texts.append([])

    def _end(self, _: str) -> None:
        self.open.pop().text = "".join(self.texts.pop()).strip()

    def _skipped_entity(self, name: str, _: bool) -> None:
        raise self.open[-1].error(f"uses the undefined XML entity &{name};")
