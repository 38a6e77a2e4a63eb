"""The errors and warnings that h2gym raises for bad input."""

from collections.abc import Iterable
from difflib import get_close_matches


class H2GymError(ValueError):
    """Bad input. The message names the cause, and the command line prints it alone."""


class DataError(H2GymError):
    """A series cannot be read, or does not suit the plant."""


class PlantError(H2GymError):
    """A plant's configuration is misspelt or impossible."""


class ActionError(H2GymError):
    """An action has the wrong keys or shape, or is not a finite number."""


class Note(UserWarning):
    """Nothing is wrong, but the user should know. The command line prints it as a note."""


class DataWarning(Note):
    """A series was changed to suit the plant, for example by filling a gap."""


def suggest(word: str, options: Iterable[str]) -> str:
    """A sentence that offers the option closest to `word`, and lists them all."""
    choices = list(options)
    close = get_close_matches(str(word), choices, n=1)
    guess = f"Did you mean {close[0]!r}? " if close else ""
    return f"{guess}Choose from: {', '.join(choices)}."
