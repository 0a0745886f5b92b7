"""Limits on input. Past them anyroute refuses at once instead of running out of memory."""

from anyroute.errors import InputError
from anyroute.files import FilePath

MAX_FILE_BYTES = 100 * 2**20
MAX_PARTS = 10_000_000
MAX_NESTING = 32
MAX_ITEMS = {"nodes": 10_000, "links": 100_000, "demands": 1_000_000}


def check_count(
    what: str, count: float, path: FilePath | None = None, line: int | None = None
) -> None:
    """Refuse more nodes, links or demands than `MAX_ITEMS` allows."""
    if count > MAX_ITEMS[what]:
        raise InputError(f"has more than {MAX_ITEMS[what]:,} {what}, the limit", path, line)


def check_generated(**counts: float) -> None:
    """Refuse to generate more nodes, links or demands than the readers take."""
    for what, count in counts.items():
        if count > MAX_ITEMS[what]:
            raise InputError(f"that would make more than {MAX_ITEMS[what]:,} {what}, the limit")


def check_parts(text: str, path: FilePath) -> None:
    """Each line, bracket and tag becomes an object, so a small file of them is a large one."""
    if sum(map(text.count, "\n([{<")) > MAX_PARTS:
        raise InputError(f"has more than {MAX_PARTS:,} lines, brackets and tags, the limit", path)


def most_bytes(start: bytes = b"") -> int:
    """For a file that begins so. A result holds its instance, and every route besides."""
    return MAX_FILE_BYTES * (4 if start.startswith(b'{"format": "anyroute-result"') else 1)


def too_large(path: FilePath | None, start: bytes = b"") -> InputError:
    return InputError(f"is larger than {most_bytes(start) / 2**20:g} MiB, the limit", path)


def too_deep(path: FilePath | None, line: int | None = None) -> InputError:
    return InputError(f"is nested more than {MAX_NESTING} levels deep, the limit", path, line)
