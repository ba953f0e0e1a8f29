"""What the package raises and warns with when the cause lies in the user's input."""

import warnings
from collections.abc import Iterable
from difflib import get_close_matches

_MOST_LISTED = 8


class InputError(ValueError):
    """Bad input. The message gives the file, the row or key, the value and the remedy."""


class InputWarning(UserWarning):
    """Input that can be used, but probably does not say what its author meant."""


def warn(message: str, stacklevel: int = 2) -> None:
    """Raise an `InputWarning`. `stacklevel` counts from the caller, as for `warnings.warn`."""
    warnings.warn(message, InputWarning, stacklevel=stacklevel + 1)


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence that points to the known name nearest to `name`, or else lists some."""
    by_folded = {choice.casefold(): choice for choice in known}
    if nearest := get_close_matches(name.casefold(), by_folded, n=1):
        return f"Did you mean {by_folded[nearest[0]]!r}?"
    choices = list(by_folded.values())
    listed = ", ".join(repr(choice) for choice in choices[:_MOST_LISTED])
    hidden = len(choices) - _MOST_LISTED
    return f"Choose from {listed}" + (f" and {hidden} more." if hidden > 0 else ".")
