"""Numba decorators for kernels that allocate nothing.

Without Numba's runtime, passing a tuple of arrays costs no reference counting. Without wrappers,
a kernel that only other kernels call compiles in half the time.

Python calls only an `entry`. Its annotations are its signature, from which `anyroute compile`
compiles it ahead of any call. So each argument, and each field of a record (a NamedTuple), is
`int`, `float`, `bool`, a record, a tuple of these, `Records[...]`, or an array type from
`anyroute.arrays` with the right number of axes: `Floats` has one and `Floats2` two. Callers pass
just these types, which every test checks.
"""

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

from numba import njit
from numba.core import event
from numba.extending import is_jitted

from anyroute.budget import compiler_clock, current_phases
from anyroute.compiling.background import in_compiler
from anyroute.compiling.cache import KernelCache
from anyroute.compiling.linking import LinkOnlyCompiler
from anyroute.compiling.signatures import name_of

_PLAIN = {"error_model": "numpy", "_nrt": False}
_UNWRAPPED = {
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
    "pipeline_class": LinkOnlyCompiler,
    **_PLAIN,
}

# The entry kernels of the modules imported so far.
ENTRIES: list[Any] = []


def _entry(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    def declare(function: Callable[..., Any]) -> Any:
        kernel = njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        if is_jitted(kernel):  # not under NUMBA_DISABLE_JIT
            kernel._cache = KernelCache(kernel)
            ENTRIES.append(kernel)
        return kernel

    return declare


entry: Any = _entry(**_PLAIN)
# For the rare entry that has to make arrays.
allocating_entry: Any = _entry()
# An `inner` kernel may reorder sums, and must never meet an infinity.
inner = njit(fastmath=True, **_UNWRAPPED)
# These compute as Python does. Inlining suits short functions that take many arrays.
strict = njit(**_UNWRAPPED)
strict_inline = njit(forceinline=True, **_UNWRAPPED)


class _CompilePhase(event.Listener):
    """Shows compiling as a phase of its own, since only the first run after installing pays it."""

    def __init__(self) -> None:
        self._nested: list[ExitStack] = []  # Numba compiles under one lock, so one list serves

    def on_start(self, compiling: Any) -> None:
        self._nested.append(ExitStack())
        self._nested[-1].enter_context(current_phases.get()("compile"))
        self._nested[-1].enter_context(compiler_clock.running())
        in_compiler.append(name_of(compiling.data["dispatcher"]))
        self._nested[-1].callback(in_compiler.pop)

    def on_end(self, _: Any) -> None:
        if self._nested:
            self._nested.pop().close()


event.register("numba:compile", _CompilePhase())
