"""Writing that loses nothing: atomic, never over an input, and elsewhere if the place fails."""

import os
import secrets
import stat
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

from anyroute.errors import InputError

FilePath = str | os.PathLike[str]

_Identity = tuple[int, int, int, int]


@dataclass
class _Ledger:
    """The files that a command has read, and those that it is going to write."""

    inputs: dict[_Identity, FilePath] = field(default_factory=dict)
    outputs: dict[str, FilePath] = field(default_factory=dict)
    replaced: dict[_Identity, FilePath] = field(default_factory=dict)


_OF_THE_PROGRAM = _Ledger()
_ledger: ContextVar[_Ledger] = ContextVar("ledger", default=_OF_THE_PROGRAM)


@contextmanager
def one_command() -> Iterator[None]:
    """Inside, inputs and outputs are held against each other, in whichever order they are named."""
    token = _ledger.set(_Ledger())
    try:
        yield
    finally:
        _ledger.reset(token)


def note_input(path: FilePath) -> None:
    """Every reader of a user's file calls this. It refuses a file that an output would replace."""
    ledger, identity = _ledger.get(), _identity(path)
    if identity is not None:
        if identity in ledger.replaced:
            raise _replaces_input(ledger.replaced[identity], path)
        ledger.inputs[identity] = path


def check_not_input(path: FilePath) -> None:
    """Refuse an output path that leads to a file which was read as an input."""
    inputs = _ledger.get().inputs
    if (identity := _identity(path)) in inputs:
        raise _replaces_input(path, inputs[identity])


def claim_output(path: FilePath, *, may_be_input: bool = False) -> None:
    """Reserve a path for one output of the command, before the work that fills it."""
    if _is_device(path):
        return
    ledger, place = _ledger.get(), os.path.realpath(path)
    if sys.platform in ("win32", "darwin"):  # their file systems usually ignore case
        place = place.casefold()
    if place in ledger.outputs:
        raise InputError("two outputs would be written here; give each its own name", path)
    ledger.outputs[place] = path
    identity = _identity(path)
    if identity is not None:
        _check_not_locked(path)
        if not may_be_input:
            check_not_input(path)
            ledger.replaced[identity] = path


def check_writable(path: FilePath) -> None:
    """Refuse a bad output path now, before the work whose result would be lost."""
    if os.path.isdir(path):
        raise InputError("is a folder; give a file name", path)
    if _is_device(path):
        return
    folder = Path(os.path.realpath(path) if os.path.islink(path) else path).parent
    if not os.path.isdir(folder):
        raise InputError(f"the folder {str(folder)!r} does not exist", path)
    if not os.access(folder, os.W_OK):
        raise InputError("its folder is not writable", path)


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, and move it to ``path`` if all goes well."""
    check_writable(path)
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f".{secrets.token_hex(6)}.part{target.suffix}")
    try:
        if _is_device(path):
            yield Path(path)  # a device or pipe is written to, never replaced
        else:
            yield scratch
            os.replace(scratch, target)
    except OSError as error:
        raise unwritable(path, error) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="")


@contextmanager
def exclusively(path: FilePath) -> Iterator[None]:
    """Refuse ``path`` to anyone else who asks meanwhile, also if it does not exist yet.

    The system holds the lock, on a hidden file beside it, so a killed process leaves none.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    marker = target.with_name(f".{target.name}.lock")
    try:
        file = marker.open("ab")
    except OSError as error:
        raise unwritable(path, error) from error
    with file:
        if not _lock(file.fileno(), marker):
            raise InputError("is in use by another solve; name another file", path)
        try:
            yield
        finally:
            if sys.platform == "win32":  # which cannot remove an open file
                file.close()
            with suppress(OSError):
                marker.unlink()


def _lock(descriptor: int, marker: Path) -> bool:
    try:
        if sys.platform == "win32":
            import msvcrt

            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        # Its last holder may have removed the file since we opened it.
        return os.path.samestat(os.fstat(descriptor), marker.stat())
    except (BlockingIOError, PermissionError, FileNotFoundError):
        return False
    except OSError:
        return True  # some network file systems have no locks


def unwritable(path: FilePath, error: OSError) -> InputError:
    return InputError(f"cannot be written: {error.strerror or error}", path)


def write_or_rescue(path: FilePath, write: Callable[[Path], object]) -> str | None:
    """Call ``write(path)``. If that fails, write elsewhere, and return a sentence that says so."""
    try:
        write(Path(path))
    except InputError as error:
        rescued = write_elsewhere(path, write)
        return f"{error}; wrote {rescued} instead" if rescued else str(error)
    return None


def write_elsewhere(path: FilePath, write: Callable[[Path], object]) -> Path | None:
    """Write under a free name beside ``path``, or else among the system's temporary files."""
    wanted = Path(path, "tables") if os.path.isdir(path) else Path(path)
    if not _is_device(path):
        names = (wanted.with_stem(f"{wanted.stem}-{number}") for number in count(1))
        beside = next(name for name in names if not os.path.lexists(name))
        with suppress(InputError):
            write(beside)
            return beside
    with suppress(InputError, OSError):
        folder = Path(tempfile.mkdtemp(prefix="anyroute-"))
        try:
            write(rescued := folder / f"saved{wanted.suffix}")
            return rescued
        finally:
            with suppress(OSError):
                folder.rmdir()  # if it is empty
    return None


def _identity(path: FilePath) -> _Identity | None:
    """The same for each name of a file, until it changes. None for what is not a plain file."""
    try:
        found = os.stat(path)
    except (OSError, ValueError):
        return None
    plain = stat.S_ISREG(found.st_mode)
    return (found.st_dev, found.st_ino, found.st_size, found.st_mtime_ns) if plain else None


def _is_device(path: FilePath) -> bool:
    return os.path.exists(path) and not os.path.isfile(path) and not os.path.isdir(path)


def _replaces_input(output: FilePath, given: FilePath) -> InputError:
    return InputError(f"would replace the input {os.fspath(given)}; name another output", output)


def _check_not_locked(path: FilePath) -> None:
    """Windows cannot replace a file that Excel holds open, and only opening it shows that."""
    if sys.platform == "win32" or os.access(path, os.W_OK):
        try:
            with open(path, "r+b"):
                pass
        except PermissionError as error:
            cause = f"cannot be written: {error.strerror}; close it if another program has it open"
            raise InputError(cause, path) from None
        except OSError as error:
            raise unwritable(path, error) from None
