"""The exception that bad input raises, and help in wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A config, file, action or name that cannot be used. The message says why."""


class UnknownArgumentError(InputError, TypeError):
    """Also a `TypeError`, since libraries try an argument and go on without it after one."""


class NoEpisodeError(InputError, AttributeError):
    """Also an `AttributeError`, so that `hasattr(env, "state")` is false before a reset."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name outside `known`, with the nearest known one if any is near."""
    choices = list(known)
    nearest = difflib.get_close_matches(str(name).lower(), choices, n=1)
    hint = f"Did you mean {nearest[0]!r}? " if nearest else ""
    return InputError(f"Unknown {kind} {name!r}. {hint}Choose from: {', '.join(choices)}.")


def missing_extra(extra: str, purpose: str) -> InputError:
    """The error for a feature whose optional dependencies are not installed."""
    return InputError(
        f'{purpose} needs the {extra!r} extra. In the uav-gym folder: pip install ".[{extra}]"'
    )
