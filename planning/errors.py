"""The errors that users meet."""

from collections.abc import Iterable
from difflib import get_close_matches

from gridbrace.models.errors import SolverError

__all__ = ["InputError", "SolverError", "printable", "suggest"]


class InputError(ValueError):
    """Bad input. The message says where it is, what is wrong and what to do."""


def suggest(word: object, known: Iterable[object]) -> str:
    """A sentence that names the nearest known word, or else the first few."""
    names = [str(name) for name in known]
    folded = {name.casefold(): name for name in names}
    near = get_close_matches(str(word).casefold(), list(folded)[:20_000], n=1)
    if near and not str(word).isdigit():
        return f"Did you mean '{folded[near[0]]}'?"
    if not names:
        return "There are none."
    shown = names if len(names) <= 12 else [*names[:5], "…", names[-1]]
    return f"Use one of: {', '.join(shown)}."


def printable(value: object) -> str:
    """One line, in which users' text cannot steer the terminal."""
    return "".join(letter if letter.isprintable() else " " for letter in str(value))
