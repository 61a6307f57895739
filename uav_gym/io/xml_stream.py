"""XML as a stream of elements, in constant memory and with no entities."""

from collections.abc import Callable
from xml.parsers import expat

from uav_gym.errors import InputError
from uav_gym.io.text import StrPath, open_text

MAX_DEPTH = 32
_CHUNK = 1 << 20


def read_elements(
    path: StrPath,
    element: Callable[[str, dict[str, str], int], None],
    comment: Callable[[str], None] | None = None,
) -> None:
    """Call `element(name, attributes, depth)` at each start tag. The root has depth 0."""
    depth = 0

    def start(name: str, attributes: dict[str, str]) -> None:
        nonlocal depth
        if depth >= MAX_DEPTH:
            raise InputError(f"it is nested more than {MAX_DEPTH} deep.")
        try:
            element(name.rpartition(":")[2], attributes, depth)
        except KeyError as error:
            raise InputError(f"<{name}> has no attribute {error}.") from None
        except (ValueError, OverflowError) as error:
            raise InputError(f"<{name}> has a bad value: {error}") from None
        depth += 1

    def end(_: str) -> None:
        nonlocal depth
        depth -= 1

    def doctype(_: str, system: str | None, public: str | None, subset: int) -> None:
        if system or public or subset:
            raise InputError("entities are never expanded or fetched. Remove the DOCTYPE.")

    parser = expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = start, end
    parser.StartDoctypeDeclHandler, parser.CommentHandler = doctype, comment
    with open_text(path) as text:
        try:
            # Given text, expat ignores the declared encoding, which editors leave stale.
            chunk = text.read(_CHUNK).lstrip()
            while chunk:
                parser.Parse(chunk, False)
                chunk = text.read(_CHUNK)
            parser.Parse("", True)
        except expat.ExpatError as error:
            raise InputError(f"its XML is broken or cut short: {error}.") from None
        except InputError as error:
            raise InputError(f"line {parser.CurrentLineNumber}: {error}") from None
