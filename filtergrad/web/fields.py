"""Errors that belong beside one field of the page."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from filtergrad.errors import InputError


class FieldError(InputError):
    """Bad input, and the name of the field that holds it."""

    def __init__(self, field: str, message: str) -> None:
        super().__init__(message)
        self.field = field


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Put any `InputError` beside this field."""
    try:
        yield
    except FieldError:
        raise
    except InputError as error:
        raise FieldError(field, str(error)) from error


def at_home(typed: str) -> str:
    """A path as a shell would pass it on, if it begins in the home folder."""
    return str(Path.home() / typed[2:]) if typed[:2] in ("~/", "~\\") else typed
