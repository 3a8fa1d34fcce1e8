"""The apostrophe that keeps text as text in a spreadsheet. Writers add it and readers take it off."""

import re

_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,10}")
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
# 007, 1.10, 1E5, 5%, 1-2, 3/4, 10:30, and numbers long enough to be shown with an exponent.
_NUMBER_OR_DATE = re.compile(r"\.?\d+([-.,/:]\d+){0,2}([eE][-+]?\d+|%)?")


def guard(text: str) -> str:
    return f"'{text}" if _needs_guard(text) else text


def unguard(cell: str) -> str:
    """The text that `guard` was given for this cell."""
    return cell[1:] if cell.startswith("'") and _needs_guard(cell[1:]) else cell


def _needs_guard(text: str) -> bool:
    """Whether a spreadsheet would run the text or change it. Apostrophes are skipped so that `unguard` is exact."""
    bare = text.lstrip("'")
    return not _WHOLE_NUMBER.fullmatch(bare) and bool(_FORMULA.match(bare) or _NUMBER_OR_DATE.fullmatch(bare))
