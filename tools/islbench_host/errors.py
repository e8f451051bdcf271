"""Errors that the command line shows as one line, without a traceback."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class HostError(Exception):
    """Something that the user can mend. The message says how."""


@contextmanager
def blaming(place: str) -> Iterator[None]:
    """Put a place, such as a file or a line, before the message of a HostError."""
    try:
        yield
    except HostError as error:
        error.args = (f"{place}: {error}",)
        raise


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Report a failure to write this file or folder as a HostError."""
    try:
        yield
    except OSError as error:
        raise HostError(f"cannot write {path}: {error.strerror}") from error
