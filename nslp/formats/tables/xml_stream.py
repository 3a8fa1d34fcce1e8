"""XML as a stream of elements, within the limits and with no entities."""

from collections.abc import Callable
from xml.parsers import expat

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.source import Source

Attributes = dict[str, str]


def stream(
    source: Source, on_start: Callable[[str, Attributes, int], None], on_end: Callable[[str], None] | None = None
) -> None:
    """Call `on_start` with each element's name, attributes and line, and `on_end` with its name."""
    parser = expat.ParserCreate()
    depth = 0

    def refusal(reason: str) -> InputError:
        return InputError(f"{source.name}, line {parser.CurrentLineNumber}", reason)

    def start(name: str, attributes: Attributes) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_DEPTH:
            raise refusal(f"elements nest over {limits.XML_DEPTH} deep, the limit; check for unclosed tags")
        on_start(name, attributes, parser.CurrentLineNumber)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        if on_end:
            on_end(name)

    def doctype(*_: object) -> None:
        # Entities can be declared nowhere else.
        raise refusal("it has a DOCTYPE, and XML entities are never expanded or fetched; remove the declaration")

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    size = 0
    try:
        for chunk in source.chunks(limits.XML_BYTES):
            if not size and chunk.lstrip().startswith(b"<?xml"):
                chunk = chunk.lstrip()
            parser.Parse(chunk)
            size += len(chunk)
            if size - parser.CurrentByteIndex > limits.XML_TAG_BYTES:
                raise refusal(
                    f"a tag or comment is over {limits.XML_TAG_BYTES // limits.MIB} MiB, the limit; shorten it"
                )
        parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise refusal(f"the XML is malformed or cut short ({expat.ErrorString(error.code)}); mend it") from None
    except InputError:
        raise
    except (ValueError, LookupError):
        raise refusal("its declared encoding cannot be read; save it as UTF-8") from None
