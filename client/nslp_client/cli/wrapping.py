"""Fitting text and tables to a width. Lines break between words and between ids, never within one."""

import re
from collections.abc import Sequence
from itertools import product, zip_longest

_INDENT = 2


class IdText(str):
    """A list of ids, which knows the `pieces` that a line may break between."""

    pieces: Sequence[str]

    def __new__(cls, pieces: Sequence[str]) -> "IdText":
        text = super().__new__(cls, "".join(pieces))
        text.pieces = pieces
        return text


def words(text: str) -> list[str]:
    """Each with the spaces around it."""
    return re.findall(r" *[^ ]+ *", text)


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def fill(pieces: Sequence[str], room: int | None, indent: int = 0) -> list[str]:
    """Lines of at most `room` columns, unless one piece is wider. Those after the first are indented."""
    lines, line = [], ""
    for piece in pieces:
        if room is not None and line.strip() and width_of(line + piece.rstrip()) > room:
            lines.append(line.rstrip())
            line = " " * min(indent, room - width_of(piece.rstrip())) + piece
        else:
            line += piece
    return [*lines, line.rstrip()]


def table_lines(rows: Sequence[Sequence[Sequence[str]]], left: Sequence[int], room: int | None) -> list[str]:
    """Each cell is given as its pieces, and the first row is the header."""
    columns = list(zip(*rows, strict=True))
    widths = [max(width_of("".join(cell)) for cell in column) for column in columns]
    gap, bands = 2, [range(len(widths))]
    if room is not None:
        least = [max((width_of(piece.rstrip()) for cell in column for piece in cell), default=0) for column in columns]
        gap = 1 if sum(least) + len(least) - 1 <= room < sum(least) + 2 * (len(least) - 1) else 2
        bands = _bands(least, gap, room)
        widths = [max(min(width, room), floor) for width, floor in zip(widths, least, strict=True)]
        for band in bands:
            for _ in range(_span(widths, band, gap) - room):
                slackest = max(band, key=lambda at: widths[at] - least[at])
                widths[slackest] = max(widths[slackest] - 1, least[slackest])
        widths = [
            max(width_of(line) for cell in column for line in fill(cell, width))
            for column, width in zip(columns, widths, strict=True)
        ]
    lines = []
    for row, band in product(rows, bands):
        cells = [fill(row[at], widths[at]) for at in band]
        # The header's words sit on its last line.
        step = -1 if row is rows[0] else 1
        for level in list(zip_longest(*(cell[::step] for cell in cells), fillvalue=""))[::step]:
            padded = (_pad(text, widths[at], at in left) for at, text in zip(band, level, strict=True))
            lines.append((" " * _INDENT * bool(band.start) + (" " * gap).join(padded)).rstrip())
    return lines


def _bands(widths: Sequence[int], gap: int, room: int) -> list[range]:
    """Where long ids leave no room for all columns, a row goes on in an indented line."""
    bands = [range(1)]
    for at in range(1, len(widths)):
        wider = range(bands[-1].start, at + 1)
        bands[-1:] = [wider] if _span(widths, wider, gap) <= room else [bands[-1], range(at, at + 1)]
    return bands


def _span(widths: Sequence[int], band: range, gap: int) -> int:
    return _INDENT * bool(band.start) + sum(widths[at] + gap for at in band) - gap


def _pad(text: str, width: int, left: bool) -> str:
    spaces = " " * (width - width_of(text))
    return text + spaces if left else spaces + text
