"""Failures that a user can mend. The command line prints them without a traceback."""

import difflib
from collections.abc import Iterable


class LiqstressError(Exception):
    """A failure whose message gives the cause and the remedy."""


class InputError(LiqstressError, ValueError):
    """A file, setting or argument cannot be used."""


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
