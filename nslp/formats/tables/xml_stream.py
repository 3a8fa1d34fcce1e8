"""XML as a stream of elements, within the limits and with no entities."""

import math
import re
from collections.abc import Callable
from xml.parsers import expat

from nslp.errors import InputError
from nslp.formats import limits
from nslp.formats.tables.source import Source

Attributes = dict[str, str]

_ENTITY = re.compile(rb"&(?!(?:amp|lt|gt|quot|apos);)[A-Za-z_][\w.:-]{0,60};")
_NO_ENTITIES = "XML entities are never expanded or fetched; write their text in their place"


def amount(attributes: Attributes, name: str) -> float | None:
    """An attribute that the reading can do without, if it is a finite number of zero or more."""
    try:
        value = float(attributes.get(name, ""))
    except ValueError:
        return None
    return value if 0 <= value < math.inf else None


def stream(
    source: Source,
    on_start: Callable[[str, Attributes, int], None],
    on_end: Callable[[str], None] | None = None,
    on_text: Callable[[str, str], None] | None = None,
) -> None:
    """Call `on_start` with each element's name, attributes and line, and `on_end` with its name.

    Just before its end, `on_text` gets its name and the text since the last tag. A DOCTYPE may name a DTD, which is
    never opened, but may declare nothing itself.
    """
    parser = expat.ParserCreate()
    depth = text_size = 0
    texts: list[str] = []
    has_doctype = False

    def refusal(reason: str) -> InputError:
        return InputError(f"{source.name}, line {parser.CurrentLineNumber}", reason)

    def start(name: str, attributes: Attributes) -> None:
        nonlocal depth
        depth += 1
        if depth > limits.XML_DEPTH:
            raise refusal(f"elements nest over {limits.XML_DEPTH} deep, the limit; check for unclosed tags")
        texts.clear()
        on_start(name, attributes, parser.CurrentLineNumber)

    def text(part: str) -> None:
        nonlocal text_size
        text_size = len(part) + (text_size if texts else 0)
        if text_size > limits.XML_TAG_BYTES:
            raise refusal(f"an element's text is over {limits.XML_TAG_BYTES // limits.MIB} MiB, the limit; shorten it")
        texts.append(part)

    def end(name: str) -> None:
        nonlocal depth
        depth -= 1
        if on_text:
            on_text(name, "".join(texts).strip())
            texts.clear()
        if on_end:
            on_end(name)

    def doctype(_name: str, _system: str | None, _public: str | None, declares: int) -> None:
        nonlocal has_doctype
        has_doctype = True
        if declares:
            raise refusal(f"its DOCTYPE has declarations, and {_NO_ENTITIES}")
        check_entities()

    def check_entities() -> None:
        # Where there is a DTD, the parser drops an unknown entity from an attribute without a word.
        if has_doctype and _ENTITY.search(recent.replace(b"\0", b"")):
            raise InputError(source.name, _NO_ENTITIES)

    parser.StartElementHandler, parser.EndElementHandler, parser.StartDoctypeDeclHandler = start, end, doctype
    if on_text:
        parser.buffer_text, parser.CharacterDataHandler = True, text
    recent = b""
    size = 0
    try:
        for chunk in source.chunks(limits.XML_BYTES):
            if not size and chunk.lstrip().startswith(b"<?xml"):
                chunk = chunk.lstrip()
            recent = recent[-256:] + chunk
            check_entities()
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
