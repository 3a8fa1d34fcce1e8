"""Printing. Everything goes through `plain`, so that an id can never act on the terminal."""

import argparse
import json
import sys
import unicodedata
from collections.abc import Iterable, Sequence

DONE, FAILED, BAD_INPUT, INFEASIBLE = 0, 1, 2, 3


def plain(text: str) -> str:
    """The text with control and direction characters, line breaks included, spelt out as escapes."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text)


def say(line: str = "") -> None:
    """One line on standard output."""
    print(plain(line))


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


def percent(share: float) -> str:
    """Only the whole shows as 100%."""
    return f"{share if share >= 1 else min(share, 0.999):.1%}"


def id_text(ids: Sequence[str], most: int | None = None) -> str:
    """Ids in the form that flags take, cut after `most`."""
    shown = ",".join('"' + name.replace('"', '""') + '"' if {",", '"'} & set(name) else name for name in ids[:most])
    return f"{shown} and {len(ids) - most:,} more" if most is not None and len(ids) > most else shown or "none"


def print_table(header: Sequence[str], rows: Iterable[Sequence[str]], *, left: Sequence[int] = ()) -> None:
    """Columns align right, except those whose index is in `left`."""
    lines = [[plain(cell) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        cells = (cell.ljust(widths[at]) if at in left else cell.rjust(widths[at]) for at, cell in enumerate(line))
        print("  ".join(cells).rstrip())


def add_json_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print the answer as JSON, and nothing else")


def print_json(answer: object) -> None:
    """A service's answer as proto3 JSON."""
    from nslp.v1.convert import to_dict

    print(json.dumps(to_dict(answer), indent=2))
