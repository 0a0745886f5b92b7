"""The one place where a file becomes text: size limit, encoding, line ends and accents."""

import codecs
import os
import re
import unicodedata
from itertools import pairwise
from pathlib import Path

from anyroute.errors import InputError
from anyroute.files import FilePath, note_input
from anyroute.instances import limits
from anyroute.instances.formats.notes import warn

ENCODING_VARIABLE = "ANYROUTE_ENCODING"

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_NOT_TEXT = {
    b"PK\x03\x04": "is a zip archive or a workbook; unpack it, or save the sheet as CSV",
    b"\xd0\xcf\x11\xe0": "is an Excel workbook; save the sheet as CSV",
    b"\x1f\x8b": "is compressed with gzip; unpack it first",
    b"%PDF-": "is a PDF document, not data",
    b"{\\rtf": "is rich text; save it as plain text",
    b"version https://git-lfs": "is a Git LFS pointer, not the data; run git lfs pull",
}
# Western, Central European and Cyrillic; the first wins a tie.
_CODE_PAGES = ("cp1252", "cp1250", "cp1251")
_DECLARED_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,100}?encoding\s*=\s*[\"']([\w.-]+)", re.I)
_WEB_PAGE = re.compile(r"\s*(<\?xml[^>]*>\s*)?<(!doctype\s+html|html|head|body)[\s>]", re.I)
_USUAL_SYMBOLS = "\xa0°©®€–—‘’“”„«»…"
_WORD = re.compile(rb"[A-Za-z\x80-\xff]+")


def read_text(path: FilePath) -> str:
    """A file's text in composed Unicode, with ``\\n`` line ends and no byte-order mark."""
    return decode(read_bytes(path), path)


def decode(data: bytes, path: FilePath) -> str:
    """The text in ``data``. An empty file, a binary file and a web page are refused."""
    if len(data) > limits.most_bytes(data):
        raise limits.too_large(path, data)
    for signature, cause in _NOT_TEXT.items():
        if data.startswith(signature):
            raise InputError(cause, path)
    text = _decode(data, path)
    # Joined files have a mark in the middle, and DOS tools end a file with Ctrl-Z.
    text = re.sub("^\ufeff+", "", text, flags=re.M) if "\ufeff" in text else text
    text = text.rstrip("\x1a\x00")
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if text.startswith("```"):  # copied from a Markdown page with its fence
        text = re.sub(r"(?m)^```\w*$", "", text)
    if not text or text.isspace():
        raise InputError("is empty", path)
    if "\x00" in text:
        line = text.count("\n", 0, text.index("\x00")) + 1
        raise InputError("holds a NUL character, so it is not plain text", path, line)
    if _WEB_PAGE.match(text[:1000]):
        raise InputError("is an HTML page, not data; a failed download leaves such a file", path)
    limits.check_parts(text, path)
    # Programs write JSON, and its names must come back exactly as they were saved.
    return text if text.lstrip().startswith("{") else unicodedata.normalize("NFC", text)


def read_bytes(path: FilePath) -> bytes:
    if os.path.isdir(path):
        raise InputError("is a folder; give a file", path)
    note_input(path)
    try:
        with Path(path).open("rb") as file:
            limit = limits.most_bytes(start := file.peek())
            # A pipe states no size, so the read is limited too.
            data = file.read(limit + 1) if os.fstat(file.fileno()).st_size <= limit else None
    except FileNotFoundError:
        raise InputError("no such file", path) from None
    except OSError as error:
        raise InputError(f"cannot be read: {error.strerror}", path) from None
    except ValueError:
        raise InputError("is not a file name", path) from None
    if data is None or len(data) > limit:
        raise limits.too_large(path, start)
    return data


def _decode(data: bytes, path: FilePath) -> str:
    if marked := _marked_encoding(data):
        return _decode_as(data, marked, path)
    try:
        # Editors save as UTF-8 whatever an XML declaration says, and little else passes for it.
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        position = error.start
    if b"\x00" in data:
        raise InputError("is a binary file, not text", path)
    declared = _DECLARED_ENCODING.match(data[:200])
    stated = os.environ.get(ENCODING_VARIABLE) or (declared[1].decode() if declared else "")
    if stated.lower() in ("iso-8859-1", "latin1", "latin-1"):
        stated = "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"
    if stated and not stated.lower().startswith("utf"):
        return _decode_as(data, stated, path)
    return _decode_code_page(data, position, path)


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # UTF-16 without a mark shows in the zero half of each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0) * 4:
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0) * 4:
        return "utf-16-be"
    return None


def _decode_as(data: bytes, encoding: str, path: FilePath) -> str:
    try:
        return data.decode(encoding)
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}", path) from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"is not valid {encoding}; save it as UTF-8", path, line) from None


def _decode_code_page(data: bytes, position: int, path: FilePath) -> str:
    """Decode with the Windows code page that gives the likeliest words, and say so."""
    line = data.count(b"\n", 0, position) + 1
    remedy = f"save it as UTF-8, or name its encoding in {ENCODING_VARIABLE}"
    sample = data[max(0, position - 100_000) : position + 100_000]
    words = [word for word in _WORD.findall(sample) if not word.isascii()]
    if any(_holds_utf8_accent(word) for word in words):
        raise InputError("mixes UTF-8 with another encoding; retype the accents here", path, line)
    oddness = {
        page: [_oddness(word.decode(page, "replace")) for word in words] for page in _CODE_PAGES
    }
    page = min(oddness, key=lambda page: sum(oddness[page]))
    if 2 * sum(map(bool, oddness[page])) >= len(words):
        raise InputError(f"is in an unknown encoding; {remedy}", path, line)
    text = _decode_as(data, page, path)
    example = words[0].decode(page)[:40]
    cause = f"is not UTF-8; read as {page}, which gives {example!r} (if that is wrong, {remedy})"
    warn(cause, path, line)
    return text


def _holds_utf8_accent(word: bytes) -> bool:
    return re.search(rb"[A-Za-z][\xc3-\xc5][\x80-\xbf][a-z]|[a-z]\xc3[\xa0-\xbf]", word) is not None


def _oddness(word: str) -> int:
    """Counts the signs that a word was decoded with the wrong code page."""
    foreign = [letter for letter in word if not letter.isascii()]
    cyrillic = sum("\u0400" <= letter <= "\u04ff" for letter in foreign)
    symbols = sum(not letter.isalpha() and letter not in _USUAL_SYMBOLS for letter in foreign)
    rare = sum(letter in "ªºƒŸЂЃЉЊЌЋЏЅђѓљњќћџѕ" for letter in foreign)
    mixed_scripts = 0 < cyrillic < sum(map(str.isalpha, word))
    all_foreign = len(foreign) == len(word) > 2
    mixed_case = any(a.islower() and b.isupper() for a, b in pairwise(word))
    unlike_a_word = all_foreign and (not cyrillic or mixed_case)
    return 100 * word.count("\ufffd") + symbols + rare + 2 * mixed_scripts + 2 * unlike_a_word
