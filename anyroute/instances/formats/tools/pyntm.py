"""pyNTM's model files: titled tables, in which an interface is one direction of a link."""

import re
from dataclasses import replace

from anyroute.instances.formats.book import Book
from anyroute.instances.formats.file import File
from anyroute.instances.formats.found import Found

_TITLE = re.compile(r'^[ \t,;"]{0,20}INTERFACES_TABLE\b', re.I | re.M)
_NO_NAME = re.compile(r"""(?<![^\s,;|"])''(?![^\s,;|"])""")


def recognises(file: File) -> bool:
    return _TITLE.search(file.text) is not None


def open_pyntm(file: File) -> Book:
    """pyNTM writes two quotes for a demand without a name."""
    lines = [_NO_NAME.sub("", line) for line in file.sheet.body]
    return Book(file, [replace(file.sheet, body=lines)])


def read(file: File) -> Found:
    return open_pyntm(file).network().changed(link_rule="directed")
