"""A kernel cache that takes the place of Numba's own.

Numba's looks only at the file that defines a kernel, so it runs stale code after a change in
another file. It also raises an error where it finds no folder to write to.
"""

import hashlib
import pickle
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import event
from numba.core.caching import NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from anyroute.compiling.fingerprint import fingerprint
from anyroute.compiling.folders import cache_folders, writable_folder
from anyroute.compiling.signatures import name_of
from anyroute.errors import InputError
from anyroute.files import replacing

# Another install may share the folder, so other versions of a kernel are not removed at once.
KEEP_SECONDS = 30 * 24 * 3600
# After this long, the process that is compiling a kernel is taken to hang.
PATIENCE_SECONDS = 300

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelCache(NullCache):
    """One file for each kernel and signature, named by a digest of all that its code rests on.

    The file ends with a checksum, because damage to machine code shows only when it crashes.
    """

    def __init__(self, kernel: Any) -> None:
        self._kernel = kernel
        # Short, because Windows allows a path 260 characters.
        function = kernel.py_func.__name__.strip("<>")
        self._name = f"{function[:20]}-{fingerprint(name_of(kernel))[:4]}"
        self._filling = False

    def fill(self, signature: tuple[Any, ...]) -> bool:
        """Compile into the cache, unless it is there already. Solves that need it wait for this."""
        if self._holds(signature):
            return False
        with self._lock(signature):
            if self._holds(signature):
                return False
            self._filling = True
            try:
                self._kernel.compile(signature)
            finally:
                self._filling = False
            if not self._holds(signature):  # compiled earlier in this process, or the disk is full
                self._write(signature, self._kernel.overloads[signature])
        return True

    def load(self, signature: tuple[Any, ...]) -> None:
        """Make the kernel ready for its first call, if that takes no compiling."""
        if self._holds(signature):
            self._kernel.compile(signature)

    def load_overload(self, signature: Sequence[Any], context: Any) -> Any:
        context.refresh()
        saved = self._read(signature)
        if saved is None and not self._filling:
            self._await_other_process(signature)
            saved = self._read(signature)
        return None if saved is None else CompileResult._rebuild(context, *pickle.loads(saved))

    def save_overload(self, signature: Sequence[Any], compiled: Any) -> None:
        with suppress(OSError, InputError):  # a full disk costs time, not the solve
            self._write(signature, compiled)

    def _write(self, signature: Sequence[Any], compiled: Any) -> None:
        folder = writable_folder()
        if folder is None or compiled.library.has_dynamic_globals:  # addresses of this process
            return
        code = dumps(compiled._reduce())
        with replacing(folder / self._file_name(signature)) as scratch:
            scratch.write_bytes(code + hashlib.sha256(code).digest())
        for other in folder.glob(f"{self._name}-*"):
            with suppress(OSError):
                old = time.time() - other.stat().st_mtime > KEEP_SECONDS
                if old and self._source not in other.name:
                    other.unlink()

    def _read(self, signature: Sequence[Any]) -> bytes | None:
        """The first intact copy. A damaged one counts as absent, so it is compiled again."""
        for path in self._paths(signature):
            with suppress(OSError):
                content = path.read_bytes()
                code, checksum = content[:-_CHECKSUM_BYTES], content[-_CHECKSUM_BYTES:]
                if hashlib.sha256(code).digest() == checksum:
                    return code
        return None

    def _holds(self, signature: Sequence[Any]) -> bool:
        return self._read(signature) is not None

    def _lock(self, signature: Sequence[Any]) -> Any:
        from filelock import FileLock  # only a cold cache pays for the import

        return FileLock(f"{writable_folder()}/{self._file_name(signature)}.lock", PATIENCE_SECONDS)

    def _await_other_process(self, signature: Sequence[Any]) -> None:
        """One that is compiling this kernel has a head start. The wait counts as compiling."""
        if writable_folder() is None:
            return
        details = {"dispatcher": self._kernel, "args": signature, "return_type": None}
        with (
            suppress(OSError, NotImplementedError),  # a timeout, or a disk without locks
            event.trigger_event("numba:compile", data=details),
            self._lock(signature),
        ):
            pass

    @cached_property
    def _source(self) -> str:
        """Taken at the first call, when all the names that the kernel uses are defined."""
        return fingerprint(self._kernel)

    def _paths(self, signature: Sequence[Any]) -> list[Path]:
        return [folder / self._file_name(signature) for folder in cache_folders()]

    def _file_name(self, signature: Sequence[Any]) -> str:
        versions = sys.implementation.cache_tag, *(m.__version__ for m in (numba, llvmlite, np))
        processor = self._kernel.targetctx.codegen().magic_tuple()
        switches = numba.config.BOUNDSCHECK, repr(numba.config.OPT)
        target = fingerprint((versions, processor, switches, [_layout(t) for t in signature]))
        return f"{self._name}-{self._source}-{target[:12]}.nbc"


def cache_of(kernel: Any) -> KernelCache:
    return kernel._cache


def _layout(kind: Any) -> Any:
    """A Numba type with its records' classes, since its name leaves out the order of fields."""
    if isinstance(kind, numba.types.BaseTuple):
        return getattr(kind, "instance_class", tuple), [_layout(member) for member in kind]
    return str(kind)
