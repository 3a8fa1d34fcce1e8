"""Printing. Everything goes through `plain`, so that an id can never act on the terminal."""

import argparse
import json
import os
import shutil
import sys
import unicodedata
from collections.abc import Iterable, Sequence

from nslp._wording import percent as percent
from nslp_client.cli.wrapping import IdText, fill, table_lines, words

DONE, FAILED, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3


def plain(text: str) -> str:
    """The text with control and direction characters, line breaks included, spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def say(*parts: str) -> None:
    """The parts as one line on standard output, wrapped to a terminal. A list of ids should be a part of its own."""
    lead = parts[0] if parts else ""
    indent = len(lead) if lead.endswith("  ") else len(lead) - len(lead.lstrip()) + 2 * (len(parts) > 1)
    pieces = [piece for part in parts for piece in (_pieces(part, prose=True) if part.strip() else [part])]
    print("\n".join(fill(pieces, _room(), indent)))


def _room() -> int | None:
    """Output that a program may read is wrapped only if COLUMNS asks for it."""
    return shutil.get_terminal_size().columns if sys.stdout.isatty() or os.environ.get("COLUMNS") else None


def _pieces(text: str, *, prose: bool) -> list[str]:
    if isinstance(text, IdText):
        return list(map(plain, text.pieces))
    return words(plain(text)) if prose else [plain(text)]


def note(line: str) -> None:
    """One line on standard error."""
    print(plain(line), file=sys.stderr)


def number(value: float) -> str:
    """With thousands separators, and only the decimals that it needs, up to six."""
    return f"{value:,.6f}".rstrip("0").rstrip(".")


def money(value: float) -> str:
    """Like `number`, but cents keep both digits."""
    text = number(value)
    return text + "0" if text[-2:-1] == "." else text


def id_text(ids: Sequence[str], most: int | None = None, *, total: int | None = None) -> str:
    """Ids in the form that flags take, cut after `most`. `total` counts a list that was cut before."""
    shown = ['"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name for name in ids[:most]]
    if not shown:
        return "none"
    rest = (len(ids) if total is None else total) - len(shown)
    last = [f"{shown[-1]} ", f"and {rest:,} more"] if rest else shown[-1:]
    return IdText([*(f"{name}," for name in shown[:-1]), *last])


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Sequence[int] = (), prose: Sequence[int] = ()
) -> None:
    """Columns align right, except those whose index is in `left`. Those in `prose` may wrap at any space."""
    cells = [
        [_pieces(cell, prose=row is header or at in prose) for at, cell in enumerate(row)] for row in (header, *rows)
    ]
    print("\n".join(table_lines(cells, left, _room())))


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the answer as JSON, and nothing else")


def print_json(answer: object) -> None:
    """A service's answer as proto3 JSON."""
    from nslp.v1.convert import to_dict

    print(json.dumps(to_dict(answer), indent=2))
