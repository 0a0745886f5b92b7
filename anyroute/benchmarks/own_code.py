"""Users' own functions and files, named in a study file or on the command line."""

import hashlib
import importlib
import os
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

from anyroute.errors import InputError, unknown
from anyroute.files import note_input

_FUNCTION = re.compile(r"(?P<home>.+\.py|[^\W\d][\w.]*):(?P<name>[^\W\d]\w*)")


@dataclass(frozen=True)
class Attachment:
    """A file, or a ``function`` in it, that travels with a run to a machine that may lack it."""

    path: Path
    content: bytes
    function: str | None = None

    @classmethod
    def of(cls, path: Path, function: str | None = None) -> "Attachment":
        note_input(path)
        try:
            return cls(path.resolve(), path.read_bytes(), function)
        except OSError as error:
            raise InputError(f"cannot be read: {error.strerror}", path) from None

    @property
    def identity(self) -> str:
        return f"{hashlib.sha256(self.content).hexdigest()}:{self.function}"

    def unpack(self, scratch: Path) -> Any:
        """The function, or else the path of a file with this content."""
        path = self.path
        if not (os.access(path, os.R_OK) and path.read_bytes() == self.content):
            path = scratch / self.identity[:16] / path.name
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(self.content)
        return load_function(f"{path}:{self.function}") if self.function else str(path)


def split_function(text: Any) -> tuple[str, str] | None:
    """The two halves of ``module:function`` or ``file.py:function``; None for anything else."""
    match = _FUNCTION.fullmatch(text) if isinstance(text, str) else None
    return (match["home"], match["name"]) if match else None


def load_function(choice: Any) -> Any:
    """The function that ``choice`` names. Built-in names and functions are returned as they are."""
    halves = split_function(choice)
    if halves is None:
        return choice
    home, name = halves
    try:
        module = _import_file(Path(home)) if home.endswith(".py") else _import_module(home)
    except InputError:
        raise
    except Exception as error:
        line = error.lineno if isinstance(error, SyntaxError) else None
        cause = f"cannot be imported: {type(error).__name__}: {error}"
        raise InputError(cause, home, line) from None
    function: Callable[..., Any] | None = getattr(module, name, None)
    if not callable(function):
        functions = [key for key, value in vars(module).items() if callable(value)]
        raise InputError(unknown("function", name, functions), home)
    return function


def _import_module(name: str) -> ModuleType:
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    module = importlib.import_module(name)
    if file := getattr(module, "__file__", None):
        note_input(file)
    return module


def _import_file(path: Path) -> ModuleType:
    source = Attachment.of(path)
    name = f"_anyroute_own_{source.identity[:16]}"
    if name not in sys.modules:
        if str(source.path.parent) not in sys.path:
            sys.path.append(str(source.path.parent))
        module = sys.modules[name] = ModuleType(name)
        module.__file__ = str(source.path)
        try:
            exec(compile(source.content, source.path, "exec"), vars(module))
        except BaseException:
            del sys.modules[name]
            raise
    return sys.modules[name]
