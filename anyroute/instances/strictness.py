"""``--strict``: a warning about an input is an error."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from anyroute.errors import InputError, InputWarning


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
