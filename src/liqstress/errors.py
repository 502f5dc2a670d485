"""Failures that a user can mend. The command line prints them without a traceback."""

import difflib
import logging
import re
from collections.abc import Iterable

# Control characters, the marks that reorder text or break lines, and the halves of undecodable file names.
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def printable(text: object, *, lines: bool = False) -> str:
    """Names come from files, and must not steer the terminal. `lines` keeps the line breaks of a message."""
    parts = str(text).split("\n") if lines else [str(text)]
    return "\n".join(_UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], part) for part in parts)


def _log_as_text(record: logging.LogRecord) -> bool:
    record.msg, record.args = printable(record.getMessage(), lines=True), None
    return True


# On the logger, so that it also covers the handlers of a notebook or a host application.
logging.getLogger("liqstress").addFilter(_log_as_text)


class LiqstressError(Exception):
    """A failure whose message gives the cause and the remedy.

    >>> issubclass(liqstress.InputError, liqstress.LiqstressError)
    """

    def __str__(self) -> str:
        return printable(super().__str__(), lines=True)


class InputError(LiqstressError, ValueError):
    """A file, setting or argument cannot be used. `message` says why, and `check` is the name of the stop.

    >>> liqstress.InputError("No such fund.").check
    """

    def __init__(self, message: object = "", check: str = "unusable_input") -> None:
        super().__init__(message)
        self.check = check


class ArgumentError(InputError, TypeError):
    """An InputError that starts with the argument at fault."""


class SetupError(LiqstressError):
    """The machine lacks something: Java, the Delta jars, disk space."""


def unknown(kind: str, given: object, known: Iterable[object]) -> InputError:
    """An error for a mistyped name, listing the nearest real ones."""
    names = {str(name).upper(): str(name) for name in known}
    if not names:
        return InputError(f"No {kind} '{given}': there are none.")
    near = difflib.get_close_matches(str(given).upper(), names, n=3, cutoff=0.6)
    if near:
        return InputError(f"No {kind} '{given}'. Nearest: {', '.join(names[name] for name in near)}.")
    more = ", ..." if len(names) > 30 else ""
    return InputError(f"No {kind} '{given}'. Choose from: {', '.join(sorted(names.values())[:30])}{more}.")
