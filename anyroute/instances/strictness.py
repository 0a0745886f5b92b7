"""``--strict``: a warning about an input is an error."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import ParamSpec, TypeVar

from anyroute.errors import InputError, InputWarning

Arguments = ParamSpec("Arguments")
Value = TypeVar("Value")


@contextmanager
def strictly(strict: bool) -> Iterator[None]:
    """With ``strict``, the first `InputWarning` ends the block as an `InputError`."""
    if not strict:
        yield
        return
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        try:
            yield
        except InputWarning as warning:
            raise InputError(f"{warning} (--strict makes this an error)") from None


def obeys_strict(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """Run a function `strictly`, as its own keyword ``strict`` says."""

    @wraps(function)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Value:
        with strictly(bool(keywords.get("strict"))):
            return function(*arguments, **keywords)

    return wrapper
