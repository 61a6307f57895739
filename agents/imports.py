"""A user's object, by the text `module:name`."""

import importlib
import re
import sys
from pathlib import Path
from typing import Any

from uav_gym.errors import InputError


def names_code(text: str) -> bool:
    return re.fullmatch(r"\w[\w.]*:[\w.]+", text) is not None


def imported(what: str, text: str) -> Any:
    """Import it, also from the working folder. `what` says in an error what it was to be."""
    if not names_code(text):
        raise InputError(
            f"{what} is {text!r:.80}: it should be module:name, as mine:{what} for the {what} "
            "that mine.py defines."
        )
    module, _, attributes = text.partition(":")
    here = str(Path.cwd())
    if here not in sys.path:  # As `python -m` has it; a console script does not.
        sys.path.append(here)
    try:
        found: Any = importlib.import_module(module)
        for attribute in attributes.split("."):
            found = getattr(found, attribute)
    except (ImportError, AttributeError, SyntaxError) as error:
        raise InputError(f"Cannot load the {what} {text!r}: {error}.") from error
    return found


def imported_object(what: str, text: str) -> Any:
    """As `imported`, but a class stands for an object of it."""
    found = imported(what, text)
    try:
        return found() if isinstance(found, type) else found
    except TypeError as error:
        raise InputError(
            f"The {what} {text!r} is a class that cannot be made without arguments ({error}). "
            "Make the object in the module, and name that."
        ) from None
